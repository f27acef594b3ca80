// The FONT_ templates. textwatermark matches its spans letter for letter, so their uneven spacing is part of the format.
type Spans = Record<string, string[]>;
type Styles = readonly [key: string, zero: string, one: string];

function spans(before: string, after: string, rows: readonly Styles[]): Spans {
  const span = (style: string): string => `<span style="${before}${style}${after}">{char}</span>`;
  return Object.fromEntries(rows.map(([key, ...styles]) => [key, styles.map(span)]));
}

const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

const gray = (level: number): string => `#${level.toString(16).repeat(3)}`;

export function fontColors(): Spans {
  return spans('color: ', '', [
    ...range(1, 6).map((step): Styles => [`black${step}`, gray(0), gray(step)]),
    ...range(1, 6).map((step): Styles => [`white${step}`, gray(15), gray(15 - step)]),
  ]);
}

export function fontSizes(): Spans {
  const sizes = [...range(80, 99), ...range(101, 120)];
  return spans(
    'font-size: ',
    '%',
    sizes.map((size) => [`${size}`, '100', `${size}`]),
  );
}

export function fontWeights(): Spans {
  return spans('font-weight: ', ';', [
    ['lighter', 'normal', 'lighter'],
    ['bolder', 'normal', 'bolder'],
    ['lighter-bolder', 'lighter', 'bolder'],
    ...range(1, 8).map((step): Styles => [`${step}00-${step + 1}00`, `${step}00`, `${step + 1}00`]),
  ]);
}

export function fontFloats(release: number): Spans {
  const shift = (key: string, side: string, step: number): Styles => [key, `${side}:0`, `${side}:-${step}px`];
  const rows = Object.entries({ up: 'top', down: 'bottom', left: 'left', right: 'right' }).flatMap(([way, side]) =>
    range(1, 5).map((step) => shift(`${way}${step}`, side, step)),
  );
  // Spelled as they were before 0.1.2.
  const renamed = ['bottom1', 'buttom2', 'bottom3'].map((key, at) => shift(key, 'bottom', at + 1));
  return spans('display: inline-block;position: relative;', ';', release < 1002 ? [...rows, ...renamed] : rows);
}

export function fontStyles(): Spans {
  return spans('', ';', [
    ['text-decoration-underline', 'text-decoration:none', 'text-decoration:underline'],
    ['text-decoration-line-through', 'text-decoration: none', 'text-decoration: line-through'],
    ['text-decoration-overline', 'text-decoration: none', 'text-decoration: overline'],
    ...backgrounds('white', 15, -1),
    ...backgrounds('black', 0, 1),
    ...borders('dashed'),
    ...borders('solid'),
    ['font-style-italic', 'font-style:normal', 'font-style:italic'],
  ]);
}

function backgrounds(ground: string, level: number, direction: number): Styles[] {
  const tints = { gray: [1, 1, 1], red: [1, 0, 0], green: [0, 1, 0], blue: [0, 0, 1] };
  return Object.entries(tints).flatMap(([tint, channels]) =>
    range(1, 2).map((step): Styles => {
      const color = channels.map((moves) => (level + moves * direction * step).toString(16)).join('');
      return [
        `background-color-${ground}-${tint}-${step}`,
        `background-color:${gray(level)}`,
        `background-color:#${color}`,
      ];
    }),
  );
}

function borders(line: string): Styles[] {
  return ['top', 'bottom', 'left', 'right'].flatMap((side) =>
    range(1, 3).map((step): Styles => [
      `border-${side}-white-${line}-${step}`,
      `border-${side}: ;`,
      `border-${side}: 1px ${line} ${gray(15 - step)};`,
    ]),
  );
}
