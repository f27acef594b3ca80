// Where Mark Text may change a document, and which wordings it lets through.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { applyChanges, parseChoices } from '../../src/marking/choices';
import { findProse } from '../../src/marking/prose/find-prose';
import { screenChoices } from '../../src/marking/rules/screen';

/** In these pages, "free" stands in prose and "held" does not. */
async function checkPage(name, text, more) {
  const prose = await findProse({ text, name, ...more });
  const found = prose.flatMap(({ start, end }) => text.slice(start, end).match(/free|held/g) ?? []);
  expect(found).toEqual(text.match(/free/g) ?? []);
}

describe('prose', () => {
  test.each([
    'A free *free* **free** `held` ~~held~~ [held](held "held") ![held](x) [held] [[held]] <https://a.example/held>',
    '# held\n\nheld\n====\n\n| held |\n|---|\n| held |\n\n> held\nheld\n\n- free\n  - [ ] free\n\n1. free',
    'free\n\n```held\nheld\n\nheld\n```\n\n    It is held.\n\n- free\n\n  ~~~\n  held\n  ~~~',
    '---\ntitle: held\n\nheld: held\n---\nfree',
    '---\ntitle: held\n\nheld\n...\n\nfree',
    '\ufeff+++\r\nheld = "held"\r\n\r\n[held]\r\n+++\r\n\r\nfree `held` free',
    ':::note[held]{held}\nfree\n:::\n\n::held\n\n:held[held] free\n\n:::mermaid\nheld\n\nheld\n:::\n\nfree',
    '::: tip held\nfree\n:::\n\n:::{code-block} held\nheld\n\nheld\n:::\n\nfree',
    '!!! held "held"\n    free\n\n??? held\n\n> [!NOTE]\n> held\n\n*[HTML]: held',
    'free $held + held$ free $$held$$ \\(held\\) for $5 free or $6\n\n$$\nheld\n\nheld\n$$\n\n\\[\nheld\n\\]',
    'free <code>held</code> <b class="held">free</b> <a href="x">held</a> <!-- held -->\n\n<div class="mermaid">\n\nheld\n\n</div>\n\nfree',
    '{% highlight c %}\nheld\n\nheld\n{% endhighlight %}\n\nfree {{ held }} {{< held held >}} <%= held %>',
    'free[^held] [held][held]\n\n[^held]: free\n\n[held]: held "held"',
    'free https://a.example/held held@a.example held.json --held held_name held() /held .held :held: free',
    'free "held" free “held *held* `x` held” free \'held\' „held“ «held» 「held」 &ldquo;held&rdquo; free',
    'free "held\n\nfree, and the dogs\' free `"` free',
    'import held from "held";\nexport const held = 1;\n\nfree',
    'free\n\nfor held in held:\n  print(held)\n\nheld = held + 1\n\nheld: held\nheld: held\n\n$ held held',
    `${'a] held '.repeat(500)}\n\nfree`,
  ])('of the Markdown %j', (text) => checkPage('a.md', text));

  test.each([
    [
      'a.mdx',
      'import { held } from "held"\nexport const a = `\n\nheld\n\n`\n\n## held {#held}\n\n<Note held="held">\n    free {held} <Code>held</Code>\n</Note>\n\n{/* held\n\nheld */}\n\n<!-- held -->',
    ],
    [
      'a.html',
      '<head><title>held</title><style>held</style></head><h1>held</h1><p title="held">free <a>held</a> <q>held</q> <b>free</b> "held <i>held</i>" \\(held\\)<p translate="no">held</p><pre>held</pre><button>held</button><!-- held --><script>held</script>free',
    ],
    [
      'a.tex',
      "\\documentclass{held}\nheld\n\\begin{document}\n\\section{held}\nfree % held\nfree $held$ \\(held\\) \\[held\\] \\cite[held]{held} free \\verb|held}| free ``held'' 5\\% free\n\\input held\n\\begin{verbatim}\nheld {\n\\end{verbatim}\n\\begin{align*}held\\end{align*}\n\\begin{itemize}\\item[held] free\\end{itemize}\n\\end{document}\nheld",
    ],
    [
      'a.rst',
      'held held.\n==========\n\nfree ``held held`` :ref:`held held` `held held`_ held_ |held held| free::\n\n  It is held.\n\n.. held:: It is held.\n\n.. _held:\n\n:held: held.\n\n>>> held\nheld.\n\nheld\n  held.\n\n- free\n  free.\n\n====  ====\nheld  held.\n\nheld  held.\n====  ====',
    ],
    ['a.adoc', '= held\n\nfree `held held` <<held held>>.\n\n----\n\nIt is held.\n\n----\n\nNOTE: free.'],
    ['a.org', '* held\n\nIt is free =held held=.\n\n#+begin_src\n\nIt is held.\n\n#+end_src'],
    ['a.typ', '= held\n\nfree $held held$.\n\n#let a = {\n\nIt is held.\n\n}'],
    ['a.txt', '\tIt was free.\n\n    So it is free.\n\n    held = held(1)\n\nfree `held`'],
    ['', '.. note:: held\n\nIt is free.\n\n.. include:: held'],
    ['', '\\section{held}\nfree \\begin{equation}held\\end{equation}'],
    ['', '<p>free <code>held</code></p>'],
    ['', 'def held(a):\n    """It is held."""\n    return held\n\nimport held'],
  ])('of %j', (name, text) => checkPage(name, text));

  test('a selection is read with its document, and an untitled document by its language', async () => {
    await checkPage('a.md', 'held\n```\nfree', { before: '```\n\n', after: '.' });
    await checkPage('Untitled-1', 'free % held', { languageId: 'latex' });
  });

  test.each([
    ['a.py', 'x', 'a.py is a program'],
    ['docs/Makefile', 'x', 'is a program'],
    ['a.mdx', 'one\n\n<a b=>', 'error on line 3'],
    ['a.md', '> '.repeat(5000), 'nested 50 deep'],
    ['a.md', ':::note\n'.repeat(5000), 'over 10 directives open'],
    ['a.html', '<div>'.repeat(5000), 'nested over 1000'],
  ])('%s is refused', (name, text, message) => expect(findProse({ text, name })).rejects.toThrow(message));
});

async function screen(source, name) {
  const { text, choices } = parseChoices(source, 'it');
  return { text, ...(await screenChoices(text, choices, await findProse({ text, name }))) };
}

/** Every text that the key could pick. */
async function outcomes(source, name) {
  const { text, choices } = await screen(source, name);
  const lists = choices.reduce(
    (all, choice) =>
      all.flatMap((list) => [
        list,
        ...(list.at(-1)?.end > choice.start ? [] : choice.others.map((other) => [...list, { ...choice, text: other }])),
      ]),
    [[]],
  );
  return lists.slice(1).map((list) => applyChanges(text, list).text);
}

describe('the rules', () => {
  const FACTS = {
    'number, date or unit': [
      'It costs {12|twelve|13|a little|-12|$12} now',
      'It took {three|four|a few} days, or {some|5|ten} more',
      'Take {one|a|another} tablet {twice|often} and the {third|last} later',
      'Add 5 {mg|g|kg} or 3 {cups|spoons}, and walk ten {miles|kilometres} in 20 {minutes|moments|hours}',
      'It rose by 4 {percent|points} to 9 {dollars|euros}, and {over|under} 50 came',
      'Come {tomorrow|today|soon}, or {next|last} week, or on {Monday|Tuesday} 4 {May|June}',
      '{Monday|Sunday} is the day. {March|May} 4 is not.',
      'Es sind {drei|vier} Tage und die 5 {Meter|Meilen} bis {morgen|bald}',
      'Los niños y las niñas llegan el {lunes|martes} con {dos|tres} amigos',
      '我们一共有{三|四}个人在这里',
    ],
    negation: [
      'It is {not|also|} safe, and we {never|always|rarely} go, {with|without} you',
      "It {is|isn't|is not} safe, and we {can’t|can} go",
      'It is {possible|impossible} and {unknown|known} and {careful|careless}, so {enable|disable} it',
      'It is {|not} the {un|well-}known word',
      'Das ist {nicht|auch} gut und er hat {kein|ein} Geld',
      'Le chat est dans la rue et il {ne dort pas|dort}',
      'それは{できない|できる}ことです',
    ],
    name: [
      'We met {Anna|Anne|her} in {the city|Paris} at {NASA|the agency}',
      '{Anna|She} came. {She|Anna} left. {Paris|London} is far.',
      'Use {npm|yarn} for it, as in `npm i`',
      '{Mark|He} came, and we saw Mark',
      'We saw Mr. {Brown|Green}. {New|Old} York is far.',
      'We told {Anna about Ben|Ben about Anna} at once',
      'Er ist mit {Anna|Maria} und dem Hund in {Berlin|Bonn}',
    ],
    'not prose': [
      'She said "we will {win|prevail} soon" and {"go now"|to go} too',
      'See [the {guide|manual}](https://a.example) or https://a.example/{docs|help}/page',
      'It is {go\u200bod|fine} for us',
      '## Quick {start|tour}',
    ],
    'does not fit': [
      'It is {good|<b>good</b>|**good**|"good"|[good](x)|`good`|go\u200bod|go\x1bod|www.a.example|a:b|good. so} for us',
      'It is the {un|}known word',
      '{bring in|import} the goods',
      'It is **{good|good,}**now and **{fine|}** too',
      'We say {so|so that} that it works, {however|still,}, for us',
    ],
  };
  test.each(Object.entries(FACTS).flatMap(([why, all]) => all.map((source) => [source, why])))(
    'nothing changes in %j',
    async (source, why) => {
      const { choices, strikes } = await screen(source);
      expect([choices, [...new Set(strikes)]]).toEqual([[], [why]]);
    },
  );

  test.each([
    ['It is read {every 10 minutes|each 10 minutes} here', ['It is read each 10 minutes here']],
    ['We saw {no one|nobody} there', ['We saw nobody there']],
    ['{Consider|think about} the cost', ['Think about the cost']],
    ['Then {run `a`|call `a`} again', ['Then call `a` again']],
    ['It is { quite | very } good', ['It is very good']],
    ['It is{| really} good', ['It is really good']],
    ['It is {|really} good', ['It is really good']],
    ['It is good {|too}.', ['It is good too.']],
    ['It is {now|} here', ['It is here']],
    ['It is here {now|}.', ['It is here.']],
    ['It rained {and|, so} we left', ['It rained, so we left']],
    ['It rained{, so|and} we left', ['It rained and we left']],
    ['It rained{,|} and we left', ['It rained and we left']],
    ['So. {Also,|} the tide comes', ['So. The tide comes']],
    ['{|So} We go. {|so} I stay.', ['We go. So I stay.', 'So we go. I stay.', 'So we go. So I stay.']],
    ['{Cats and dogs|dogs and Cats} play', ['Dogs and cats play']],
    ['It is a {simple|easy|useful|honest} task', ['It is a useful task', 'It is an easy task', 'It is an honest task']],
    ['An {easy|simple} task', ['A simple task']],
    ['It is {the|a} easy task', ['It is an easy task']],
    ['It is {a job|a easy job}', ['It is an easy job']],
    ['It is a {very|} easy task', ['It is an easy task']],
    ['It is a **{simple|easy|plain}** task', ['It is a **plain** task']],
    ['Plan A {is|was} the best', ['Plan A was the best']],
    ['Los niños van a {jugar|estudiar} en el parque', ['Los niños van a estudiar en el parque']],
    ['we see it as {a\r\n  flaw|an error|wrong} now', ['we see it as an\r\n  error now']],
    ['最{近|}の{手紙|便り}', ['最近の便り', '最の手紙', '最の便り']],
  ])('%j', async (source, expected) => expect((await outcomes(source)).sort()).toEqual(expected.sort()));

  test('no combination of neighbouring wordings spoils a space, a capital or an article', async () => {
    const word = fc.constantFrom('', 'a', 'an', 'the', 'old', 'new', 'very easy', 'hour', 'useful');
    const slots = fc.array(fc.uniqueArray(word, { minLength: 2, maxLength: 3 }), { minLength: 1, maxLength: 4 });
    const originals = ['a', 'big', 'red', 'egg'];
    await fc.assert(
      fc.asyncProperty(slots, fc.boolean(), async (options, isFirst) => {
        const words = originals.map((each, at) => (at === 0 && isFirst ? 'A' : each));
        const body = words.map((each, at) => (options[at] ? `{${each}|${options[at].join('|')}}` : each)).join(' ');
        for (const text of await outcomes(`It is so. ${isFirst ? '' : 'We have '}${body} for you.`))
          expect(text).not.toMatch(/ {2}|\. [a-z]|[a-z] [A-Z]|\b[Aa] (?:[aeo]|hour)|\b[Aa]n (?![aeo]|hour)/);
      }),
    );
  });
});
