// The public detector's one page: a plain form, with no script.
import type { Verdict } from '../core/detection/report';
import { PUBLIC_KEY_CAVEAT } from '../core/detection/wording';
import { type Html, html, page } from '../core/export/html';

/** All that the public is told. A score or a passage would show how to remove the mark, or to forge it. */
export interface PublicResult {
  readonly verdict: Verdict;
  readonly technique: string;
  readonly sha256: string;
  readonly publicKey?: true;
  readonly unread?: readonly string[];
  readonly signed?: string;
}

interface Shown {
  readonly text?: string;
  /** Of the file that was checked in its place. */
  readonly name?: string;
  readonly result?: PublicResult;
  readonly problem?: string;
}

const WORDS: Readonly<Record<Verdict, readonly [title: string, meaning: string]>> = {
  marked: [
    'Marked',
    "At least a part of it carries this service's watermark. Chance would do that to at most 1 in 10,000 other texts. It does not show who used the text, or that all of it came from here.",
  ],
  'not-found': [
    'No mark found',
    'This does not say who wrote it. It may come from another service, or have been reworded.',
  ],
  'too-short': ['Too short to tell', 'A mark usually needs 150 words or more to show.'],
};

const STYLE = `
  :root { color-scheme: light dark; --accent: light-dark(#0b7375, #4fd6cf); }
  body { font: 16px/1.5 system-ui, sans-serif; max-width: 44rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
  label { display: block; margin: 1rem 0 0.25rem; }
  textarea { box-sizing: border-box; width: 100%; height: 14rem; font: inherit; }
  button { display: block; margin: 1.25rem 0; padding: 0.4rem 1.6rem; font: inherit; }
  section { margin: 1.25rem 0; padding: 0.1rem 1rem; border-left: 4px solid #888; background: #8881; }
  section.marked { border-color: var(--accent); }
  h2 { margin: 0.6rem 0 0; font-size: 1.25rem; }
  details { margin-bottom: 0.8rem; }
  code { font-size: 0.75rem; user-select: all; }`;

const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy':
    "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'",
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
};

export function publicPage({ text = '', name, result, problem }: Shown, status: number = 200): Response {
  const body = html`<p>This finds the watermark of this service alone. It keeps nothing that you send.</p>
    ${problem ? html`<section role="alert"><p>${problem}</p></section>` : ''} ${result ? sectionOn(result, name) : ''}
    <form method="post" enctype="multipart/form-data">
      <label for="text">Paste a text</label>
      <textarea id="text" name="text" dir="auto">${`\n${text}`}</textarea>
      <label for="file">Or choose a file</label>
      <input id="file" name="file" type="file" />
      <button>Check</button>
    </form>`;
  return new Response(page('Check for a watermark', STYLE, body), { status, headers: HEADERS });
}

function sectionOn({ verdict, publicKey, unread = [], signed }: PublicResult, name: string | undefined): Html {
  const [title, meaning] = WORDS[verdict];
  const isPartial = unread.length > 0 && verdict !== 'marked';
  return html`<section class="${verdict}" role="status">
    <h2>${name === undefined ? '' : `${name}: `}${title}${isPartial ? ' in the part that could be read' : ''}</h2>
    <p>${[meaning, ...unread, publicKey ? PUBLIC_KEY_CAVEAT : ''].join(' ')}</p>
    ${
      signed
        ? html`<details>
            <summary>Signed result</summary>
            <code>${signed}</code>
          </details>`
        : ''
    }
  </section>`;
}
