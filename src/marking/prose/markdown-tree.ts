// The parser that MDX itself uses, with its extensions. It is large, so this is a bundle of its own.
import type { Nodes } from 'mdast';
import { directiveFromMarkdown } from 'mdast-util-directive';
import { fromMarkdown } from 'mdast-util-from-markdown';
import { frontmatterFromMarkdown } from 'mdast-util-frontmatter';
import { gfmFromMarkdown } from 'mdast-util-gfm';
import { mathFromMarkdown } from 'mdast-util-math';
import { mdxFromMarkdown } from 'mdast-util-mdx';
import { directive } from 'micromark-extension-directive';
import { frontmatter } from 'micromark-extension-frontmatter';
import { gfm } from 'micromark-extension-gfm';
import { math } from 'micromark-extension-math';
import { mdxjs } from 'micromark-extension-mdxjs';

export function markdownTree(text: string, isMdx: boolean): Nodes {
  const extensions = [gfm(), frontmatter(['yaml', 'toml']), math({ singleDollarTextMath: false }), directive()];
  const mdastExtensions = [
    // Its search for bare addresses makes nodes that have no place.
    gfmFromMarkdown().map((extension) => ({ ...extension, transforms: [] })),
    frontmatterFromMarkdown(['yaml', 'toml']),
    mathFromMarkdown(),
    directiveFromMarkdown(),
  ];
  if (!isMdx) return fromMarkdown(text, { extensions, mdastExtensions });
  return fromMarkdown(text, {
    extensions: [...extensions, mdxjs()],
    mdastExtensions: [...mdastExtensions, mdxFromMarkdown()],
  });
}
