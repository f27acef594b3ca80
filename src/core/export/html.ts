/** Markup that is safe to insert. Anything else that `html` is given gets escaped. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = string | number | Html | readonly Content[];

export function html(literals: TemplateStringsArray, ...values: readonly Content[]): Html {
  const render = (value: Content): string => {
    if (typeof value !== 'object') return String(value).replace(/[&<>"']/g, (symbol) => `&#${symbol.charCodeAt(0)};`);
    return value instanceof Html ? value.markup : value.map(render).join('');
  };
  return new Html(String.raw({ raw: literals }, ...values.map(render)));
}

export function table(headings: readonly string[], rows: readonly (readonly Content[])[]): Html {
  return html`<table>
    <tr>
      ${headings.map((heading) => html`<th>${heading}</th>`)}
    </tr>
    ${rows.map(
      (cells) =>
        html`<tr>
          ${cells.map((cell) => html`<td>${cell}</td>`)}
        </tr>`,
    )}
  </table>`;
}

/** A page with no script and no outside resource. */
export function page(title: string, style: string, body: Html): string {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'" />
        <title>${title}</title>
        <style>
          ${new Html(style)}
        </style>
      </head>
      <body>
        <h1>${title}</h1>
        ${body}
      </body>
    </html>`.markup;
}
