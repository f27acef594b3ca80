// What a page draws: each glyph at its place, and how much else there is.
import { getResolvedPDFJS } from 'unpdf';
import { FiligreeError } from '../core/errors';
import { type Dictionary, dictionaryIn, type Internals, type Matrix, type TextState } from './pdf-internals';

/** In points, turned so that the line runs to the right and later lines lie further down. */
export interface Glyph {
  readonly text: string;
  readonly left: number;
  readonly right: number;
  readonly baseline: number;
  readonly size: number;
  /** Of its line, against the page. */
  readonly angle: number;
  /** A space was drawn just before it. Many PDFs draw none. */
  readonly isAfterSpace: boolean;
}

/** A page's glyphs are in memory together. A dense page has 10,000. */
const MAX_GLYPHS = 1_000_000;

export class Drawing {
  readonly glyphs: Glyph[] = [];
  /** The area that each picture covers, by its object's number, or by '' if it has none. */
  readonly pictures = new Map<string, number>();
  curves = 0;
  /** Text recognition lays such text over a scan. */
  hasInvisibleText = false;
  isDamaged = false;
  state?: TextState;
  /** Of the page, or of the form that is being drawn. */
  resources?: Dictionary;
  private isAfterSpace = false;
  private readonly scale: number;

  /** `view` leads from the page's own coordinates to those of a viewer. */
  constructor(private readonly view: Matrix) {
    this.scale = Math.hypot(view[0], view[1]);
  }

  /** `width` and `height` are the pen's step, in the units in which the font's size is given. */
  addGlyph(transform: Matrix, width: number, height: number, text: string): void {
    if (text.trim() === '') return void (this.isAfterSpace ||= text !== '');
    if (this.glyphs.length > MAX_GLYPHS) throw new RangeError('The page is full.');
    const { view } = this;
    const { fontSize = 1, textHScale = 1, font } = this.state ?? {};
    // This runs for every letter, so it makes no arrays.
    const dx = font?.vertical ? -transform[2] : transform[0];
    const dy = font?.vertical ? -transform[3] : transform[1];
    const ems = font?.vertical ? height / fontSize : width / (fontSize * textHScale);
    const alongX = view[0] * dx + view[2] * dy;
    const alongY = view[1] * dx + view[3] * dy;
    const length = Math.sqrt(alongX * alongX + alongY * alongY);
    const cos = length > 0 ? alongX / length : 1;
    const sin = length > 0 ? alongY / length : 0;
    const x = view[0] * transform[4] + view[2] * transform[5] + view[4];
    const y = view[1] * transform[4] + view[3] * transform[5] + view[5];
    const left = x * cos + y * sin;
    this.glyphs.push({
      text,
      left,
      right: left + (Math.abs(ems) || 0) * length,
      baseline: y * cos - x * sin,
      size: Math.sqrt(transform[2] ** 2 + transform[3] ** 2) * this.scale || 1,
      angle: sin === 0 && cos > 0 ? 0 : Math.atan2(sin, cos),
      isAfterSpace: this.isAfterSpace,
    });
    this.isAfterSpace = false;
  }

  requireRoom(source: string): void {
    if (this.glyphs.length <= MAX_GLYPHS) return;
    throw new FiligreeError(
      'too-large',
      `${source} has a page of over a million characters. Save its text and check that.`,
    );
  }

  /** The spaces and line ends that pdf.js guesses. */
  addExtraChar(): void {}
}

/** While there is a drawing, the text of pages goes to it, and pdf.js's own result is empty. */
export async function watchDrawing(
  { evaluator, commandReader }: Internals,
  drawingNow: () => Drawing | undefined,
): Promise<void> {
  const { OPS } = await getResolvedPDFJS();
  const { getTextContent } = evaluator;
  evaluator.getTextContent = async function (options) {
    const drawing = drawingNow();
    if (!drawing) return getTextContent.call(this, options);
    const outer = drawing.resources;
    drawing.resources = options.resources;
    await getTextContent
      .call(this, { ...options, intersector: drawing, keepWhiteSpace: true })
      .finally(() => (drawing.resources = outer));
  };

  const { read } = commandReader;
  commandReader.read = function (command) {
    const drawing = drawingNow();
    if (!drawing || !this.stateManager.state.textMatrix) return read.call(this, command);
    try {
      if (!read.call(this, command)) return false;
    } catch (error) {
      // pdf.js drops the rest of the page in silence.
      drawing.isDamaged = true;
      throw error;
    }
    const { ctm, font } = (drawing.state = this.stateManager.state);
    const { fn } = command;
    // A picture fills the unit square. A form is drawn by the same command, but its unit square is tiny.
    if (fn === OPS.paintXObject || fn === OPS.endInlineImage) {
      const name = (command.args?.[0] as { name?: string } | undefined)?.name ?? '';
      const id = dictionaryIn(drawing.resources, 'XObject')?.getRaw(name)?.toString() ?? '';
      drawing.pictures.set(id, (drawing.pictures.get(id) ?? 0) + Math.abs(ctm[0] * ctm[3] - ctm[1] * ctm[2]));
    } else if (fn >= OPS.curveTo && fn <= OPS.curveTo3) drawing.curves++;
    else if (fn === OPS.setTextRenderingMode) drawing.hasInvisibleText ||= command.args?.[0] === 3;
    else if (fn >= OPS.showText && fn <= OPS.nextLineSetSpacingShowText && font?.error) drawing.isDamaged = true;
    return true;
  };
}
