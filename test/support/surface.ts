// What a program or a user's settings can depend on, read from a build itself.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execute } from './processes';

/** Each path to a value, such as "passages[].cores[].start: number". */
export function fieldsOf(value, path = '') {
  if (Array.isArray(value)) return [...new Set(value.flatMap((item) => fieldsOf(item, `${path}[]`)))];
  if (typeof value !== 'object' || value === null) return [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([name, field]) => fieldsOf(field, path ? `${path}.${name}` : name));
}

export function manifestSurface(root) {
  const { contributes } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const settings = [contributes.configuration].flat().flatMap(({ properties }) => Object.entries(properties));
  const source = readdirSync(join(root, 'src/extension'), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => readFileSync(join(root, 'src/extension', file), 'utf8'))
    .join('');
  return {
    commands: contributes.commands
      .map(({ command }) => command)
      .filter((id) => source.includes(`'${id.replace('filigree.', '')}'`)),
    commandsOfLinks: [...source.matchAll(/command\(\s*'(\w+)'/g)].map(([, name]) => `filigree.${name}`),
    settings: settings.flatMap(([name, { enum: values = [], properties = {} }]) => [
      name,
      ...values.map((value) => `${name} = ${value}`),
      ...Object.keys(properties).map((field) => `${name}.${field}`),
    ]),
    colours: contributes.colors.map(({ id }) => id),
    views: Object.values(contributes.views)
      .flat()
      .map(({ id }) => id),
    tools: (contributes.languageModelTools ?? []).map(({ name }) => name),
  };
}

/** Each command with each of its flags and their choices, from its help. */
export async function flagsOf(root, command = []) {
  const { stdout } = await execute(process.execPath, [join(root, 'dist/cli.js'), ...command, '--help']);
  const [options, commands = ''] = stdout.split(/^Commands:/m);
  const flags = options
    .split(/\n(?= {2}-)/)
    .slice(1)
    .flatMap((entry) => {
      const names = /^ {2}((?:-\w, )?--[\w-]+)/.exec(entry)[1].split(', ');
      const choices = /choices:([^)]*?)(?:default|\))/.exec(entry)?.[1].match(/"[^"]+"/g) ?? [];
      return [...names, ...choices.map((choice) => `${names.at(-1)} ${JSON.parse(choice)}`)];
    });
  const all = flags.filter((flag) => !/^(-h|--help)$/.test(flag)).map((flag) => [...command, flag].join(' '));
  for (const [, name] of commands.matchAll(/^ {2}(?!help)([a-z]+)/gm))
    all.push(...(await flagsOf(root, [...command, name])));
  return all;
}
