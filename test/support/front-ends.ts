// Inputs of ten kinds, on which every front end must agree.
import { CLOSING, fixture } from './texts';

const text = (name) => fixture(`files/${name}`).toString();
const essay = text('en.txt');
const chunk = (content) => `data: ${JSON.stringify({ id: 'a', choices: [{ index: 0, delta: { content } }] })}\n\n`;
const part = (headers, body) => `--b\n${headers}\n\n${body}\n`;

export const INPUTS = {
  'plain.txt': `${CLOSING}\n\n${essay}`,
  'links.md': essay.replaceAll(' and ', ' [and](https://example.com/more/words) '),
  'page.html': text('fr-entities.html'),
  'escaped.jsonl': text('zh-escaped.jsonl'),
  'cues.srt': text('en.srt').replaceAll('\r', ''),
  'garbled.txt': text('ru-mojibake.txt'),
  'hidden.txt': text('message.txt'),
  'stream.log': essay
    .match(/\s*\S+/g)
    .map(chunk)
    .join(''),
  'partly.eml': `MIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=b\n\n${part('Content-Type: text/plain', CLOSING)}${part('Content-Type: application/pkcs7-mime', 'AAAA')}--b--\n`,
  'short.tex': '\\documentclass{article}\n\\begin{document}\nToo \\emph{short}.\n\\end{document}\n',
};
