// E-mail, mailboxes and saved web archives.
import { isUtf8 } from 'node:buffer';
import type { MimeNode } from '@zone-eu/mailsplit';
import { MappedText, replaceMapped, TextBuilder } from '../core/text/mapped-text';
import type { FileContext } from './format';
import { decodeCharset, undoTransfer, uuencodedIn } from './mail-encodings';
import { Forms } from './mail-forms';
import { babylAsMbox, messagesIn, partsOf, startOfHeaders } from './mail-parts';

/** Parts in which nobody looks for a text. */
const NO_DOCUMENT =
  /^(?:image|audio|video|font)\/|signature$|^text\/css$|javascript$|^application\/(?:pgp-keys|pgp-encrypted|applefile)$/;
/** For a part with no file name. The others are known by their content. */
const EXTENSIONS: Readonly<Record<string, string>> = {
  'text/html': '.html',
  'text/markdown': '.md',
  'text/csv': '.csv',
  'message/rfc822': '.eml',
};

/** Every part of every message, attachments included. */
export async function readMail(written: string, file: FileContext): Promise<MappedText> {
  const usual = withUsualLineEnds(written);
  const lines = usual.readOn(babylAsMbox(usual.text));
  const source = lines.text;
  const builder = new TextBuilder(source);
  const messages = messagesIn(source);
  for (const { start, end } of messages) {
    const message = source.slice(start, end);
    const headersAt = startOfHeaders(message);
    // A line of a banner is no part of the text.
    const banner = message.slice(0, headersAt);
    builder.gap('\n\n');
    if (headersAt === message.length || banner.trim().length > 80)
      builder.include(await readPlain(banner, 'The text before the headers', file), start);
    if (headersAt < message.length)
      builder.include(await readMessage(message.slice(headersAt), start > 0, file), start + headersAt);
  }
  return lines.readOn(builder.finish());
}

/** Old Macs end lines with CR, and a second conversion to CRLF doubles it. */
function withUsualLineEnds(source: string): MappedText {
  const lineEnd = /\r\r\n|\r?\n|\r/.exec(source)?.[0];
  if (lineEnd === '\r\r\n') return replaceMapped(source, /\r\r\n/g, () => '\r\n');
  return MappedText.over(lineEnd === '\r' ? source.replace(/\r(?!\n)/g, '\n') : source);
}

async function readMessage(message: string, isInMailbox: boolean, file: FileContext): Promise<MappedText> {
  const builder = new TextBuilder(message);
  const texts = new Map<MimeNode, Forms>();
  for (const { node, start, end } of await partsOf(message, file.noteUnread)) {
    const written = message.slice(start, end);
    const body = isInMailbox ? replaceMapped(written, /^>(?=>*From )/gm, () => '') : MappedText.over(written);
    let text = body.readOn(await readBody(body.text, node, file));
    const owner = node.filename ? undefined : alternativeAround(node);
    if (owner) {
      const forms = texts.get(owner) ?? new Forms();
      texts.set(owner, forms);
      text = forms.add(text);
    }
    builder.gap('\n\n');
    builder.include(text, start);
  }
  return builder.finish();
}

function alternativeAround({ parentNode }: MimeNode): MimeNode | undefined {
  let node = parentNode;
  while (node && node.multipart !== 'alternative') node = node.parentNode;
  return node || undefined;
}

async function readBody(body: string, node: MimeNode, file: FileContext): Promise<MappedText> {
  const { filename, charset, headers, parentNode } = node;
  const isInDigest = parentNode && parentNode.multipart === 'digest' && headers && !headers.hasHeader('content-type');
  const type = isInDigest
    ? 'message/rfc822'
    : (/^[\w.+-]+\/[\w.+-]+/.exec(node.contentType || '')?.[0] ?? 'text/plain');
  const name = filename ? `The attachment ${filename.slice(-100)}` : `A part of type ${type}${EXTENSIONS[type] ?? ''}`;
  const nothing = MappedText.over('', body.length);
  if (NO_DOCUMENT.test(type)) return nothing;
  const bytes = undoTransfer(body, (node.encoding || '').replace(/[^a-z\d]/g, ''));
  const obstacle = obstacleIn(body, node, type, name);
  if (obstacle ?? !bytes) file.noteUnread(obstacle ?? `${name} is in an unknown transfer encoding.`);
  if (obstacle) return nothing;
  if (!bytes) return MappedText.over(body);

  const raw = Buffer.from(bytes.text, 'latin1');
  // A file that was read as UTF-8 has its characters already.
  const isDecoded = /[^\0-\xff]/.test(bytes.text);
  const isText = /^(?:text|message|multipart)\//.test(type) && (!filename || charset !== false || isUtf8(raw));
  if (!isText && !isDecoded) return bytes.readOn(await file.readInner(raw, name));

  let text =
    isDecoded || type === 'message/rfc822' ? bytes : bytes.readOn(decodeCharset(raw, charset || undefined, file));
  if (node.flowed)
    text = text.readOn(replaceMapped(text.text, /(?<!^--|^) \r?\n(?!\r?\n)>* ?/gm, () => (node.delSp ? '' : ' ')));
  return text.readOn(
    await (type === 'text/plain' ? readPlain(text.text, name, file) : file.readInner(text.text, name)),
  );
}

function obstacleIn(body: string, { headers, filename }: MimeNode, type: string, name: string): string | undefined {
  if (type.endsWith('pkcs7-mime') || body.startsWith('-----BEGIN PGP MESSAGE'))
    return 'A message is encrypted. Save its text from your mail program.';
  if (type.endsWith('ms-tnef') || /^winmail\.dat$/i.test(filename || ''))
    return `${name} is in Outlook's own format, TNEF. Save what it holds from Outlook.`;
  if (type.endsWith('binhex40')) return `${name} is in BinHex, which Filigree cannot read.`;
  if (type === 'message/partial') return 'A message was sent in pieces. Save the whole from your mail program.';
  const isDetached = headers && headers.hasHeader('x-apple-content-length') && body.trim() === '';
  return isDetached || type === 'message/external-body' ? `${name} is kept outside this file.` : undefined;
}

/** Plain text may have files in it. */
async function readPlain(text: string, name: string, file: FileContext): Promise<MappedText> {
  const builder = new TextBuilder(text);
  let at = 0;
  for (const { name: fileName, start, end, bytes } of uuencodedIn(text)) {
    builder.include(await file.readInner(text.slice(at, start), name), at);
    builder.gap('\n\n');
    if (!/\.(?:jpe?g|gif|png|bmp|wav|mp3)$/i.test(fileName)) {
      const inner = await file.readInner(Buffer.from(bytes.text, 'latin1'), `The attachment ${fileName.slice(-100)}`);
      builder.include(bytes.readOn(inner), start);
    }
    builder.gap('\n\n');
    at = end;
  }
  builder.include(await file.readInner(text.slice(at), name), at);
  return builder.finish();
}
