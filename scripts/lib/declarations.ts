import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { ROOT } from './shell';

/** Puts the library's types, and its entry point for ES modules, beside its CommonJS bundle. */
export function writeLibraryEntries(dist: string, exported: readonly string[]): void {
  const source = join(ROOT, 'src');
  const files = new Set([join(source, 'library', 'index')]);
  for (const file of files) {
    const { outputText } = ts.transpileDeclaration(readFileSync(`${file}.ts`, 'utf8'), { fileName: `${file}.ts` });
    const target = join(dist, 'types', `${relative(source, file)}.d.ts`);
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, outputText);
    for (const { fileName } of ts.preProcessFile(outputText).importedFiles) {
      if (!fileName.startsWith('.'))
        throw new Error(`The library's types would need ${fileName}, which users do not have.`);
      files.add(join(dirname(file), fileName));
    }
  }
  writeFileSync(join(dist, 'index.d.ts'), "export * from './types/library/index.js';\n");
  writeFileSync(join(dist, 'index.d.mts'), "export * from './index.js';\n");
  writeFileSync(
    join(dist, 'index.mjs'),
    `import library from './index.js';\nexport const { ${exported.join(', ')} } = library;\n`,
  );
}
