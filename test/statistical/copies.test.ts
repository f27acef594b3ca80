import { expect, test } from 'vitest';
import { planCopies } from '../../src/copies/plan';
import { copier } from '../../src/copies/make';
import { Tracer } from '../../src/copies/trace';
import { MappedText } from '../../src/core/text/mapped-text';
import { parseChoices } from '../../src/marking/choices';
import { DENSE } from '../support/chat-stand-in';
import { range } from '../support/statistics';
import { keyFor } from '../support/texts';

test('an innocent reader is named no more often than alpha allows, and not far less often', async () => {
  const [alpha, keys] = [0.1, 400];
  const plan = await planCopies({ name: 'a.txt', ...parseChoices(DENSE[0].choices, 'a') });
  const readers = range(20).map((at) => ({ name: `Reader ${at}`, file: `${at}.txt` }));
  const named = [0, 0, 0];
  for (const key of range(keys).map((seed) => keyFor(seed))) {
    const [tracer, copyFor] = [await Tracer.open({ ...plan, readers }, key), await copier(plan, key)];
    const leaks = [plan.text, copyFor('Unlisted'), copyFor('Reader 0').slice(0, 700) + copyFor('Reader 1').slice(700)];
    leaks.forEach((text, kind) => {
      const found = tracer.trace({ text, readable: MappedText.over(text) }, '', alpha).readers;
      named[kind] += Number(found.some(({ name }) => kind < 2 || !['Reader 0', 'Reader 1'].includes(name)));
    });
  }
  // Three standard deviations above 40.
  expect(Math.max(...named)).toBeLessThanOrEqual(58);
  expect(Math.min(...named)).toBeGreaterThanOrEqual(12);
});
