import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import manifest from '../../package.json';
import { ROOT } from '../support/texts';

const MANUAL = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const withoutCode = (page) => readFileSync(join(ROOT, page), 'utf8').replace(/^```[^]*?^```/gm, '');
const linksIn = (page) =>
  [
    ...withoutCode(page)
      .replace(/`.*?`/g, '')
      .matchAll(/\]\(([^)\s]+)\)/g),
  ]
    .map(([, link]) => link)
    .filter((link) => !/^https:/.test(link));
const anchorsIn = (page) =>
  [...withoutCode(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.each(['README.md', 'CONTRIBUTING.md', 'media/extension-page.md', ...MANUAL])('%s has no dead link', (page) => {
  const dead = linksIn(page).filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsIn(target).includes(anchor));
  });
  expect(dead).toEqual([]);
});

test('the manual links only to what the VSIX holds, and its index lists every page', () => {
  const targets = MANUAL.flatMap((page) => linksIn(page).map((link) => relative(ROOT, join(ROOT, 'docs', link))));
  expect(targets.filter((target) => !/^(docs|media)\b/.test(target))).toEqual([]);
  expect(['README.md', ...linksIn('docs/README.md')].map((name) => `docs/${name}`)).toEqual(
    expect.arrayContaining(MANUAL),
  );
});

test('every command that a page names exists', () => {
  const pages = ['README.md', 'media/extension-page.md', ...MANUAL];
  const named = pages.flatMap((page) =>
    [...withoutCode(page).matchAll(/\*\*Filigree: (.+?)\*\*/g)].map(([, title]) => title),
  );
  expect(manifest.contributes.commands.map(({ title }) => title.replace('…', ''))).toEqual(
    expect.arrayContaining(named),
  );
});
