// The words of each language that state a fact, which no other wording may drop, add or change.
import { once } from '../../core/once';

export interface Language {
  readonly code: string;
  /** Its commonest words, or its letters. */
  readonly signs: RegExp;
  readonly negations: RegExp;
  /** Such as "hardly", which is neither "not" nor nothing. */
  readonly nearNegations?: RegExp;
  /** Numbers that are spelt out, and words for dates and units that `Intl` does not know. */
  readonly figures: RegExp;
}

const words = (list: string): RegExp => new RegExp(`(?<![\\p{L}\\p{N}])(?:${list})(?![\\p{L}\\p{N}])`, 'giu');

const DETERMINER = 'no|an?|the|this|that|any|some|each|every|either|which';
export const ENGLISH: Language = {
  code: 'en',
  signs: words('the|and|of|to|is|that|with|for|it|you|are'),
  negations: words("not|no|never|none|nobody|nothing|nowhere|neither|nor|without|cannot|unless|non|\\p{L}+n['’]t"),
  nearNegations: words('hardly|scarcely|barely|rarely|seldom'),
  figures: words(
    `zero|(?<!\\b(?:${DETERMINER})\\s+(?:\\p{L}+\\s+)?)one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|` +
      '(?:thir|four|fif|six|seven|eigh|nine)teen(?:th)?|(?:twen|thir|for|fif|six|seven|eigh|nine)t(?:y|ieth|ies)|' +
      '(?:dozen|hundred|thousand|[mb]illion|trillion)(?:th)?s?|twice|thrice|half|double|triple|(?<!\\bat\\s+)first|' +
      '(?:third|quarter|fourth|fifth|sixth|seventh|eighth|ninth|tenth)s?|' +
      'tonight|noon|midnight|hourly|daily|weekly|monthly|yearly|annually|fortnights?|decades?|century|centuries|' +
      '(?:last|next|this)(?=\\s+(?:week|month|year|night|spring|summer|autumn|fall|winter|\\p{L}{3,6}day))|ago|' +
      '(?:march|may)(?= \\d)|' +
      '(?:kilo|centi|milli)?(?:metre|litre|watt|volt|calorie)s?|(?:dollar|euro|cent|ton|tonne|pint|teaspoon|tablespoon)s?|' +
      'yen|pence|per cent|[kmc]m|[km]g|ml|lbs?|oz|mph',
  ),
};

const OTHERS: readonly Language[] = [
  {
    code: 'de',
    signs: words('der|die|das|und|ist|nicht|mit|den|ein|eine|zu|auf'),
    negations: words('nicht|nichts|kein(?:e[mnrs]?)?|nie|niemals|niemand(?:e[mn])?|nirgends|ohne|weder'),
    nearNegations: words('kaum|selten'),
    figures: words(
      'null|eins|elf|zwölf|halb|hälfte|(?:zwei|drei|vier|fünf|sechs|sieben|acht|neun|zehn)(?:mal)?|' +
        '\\p{L}*(?:zehn|[nrfhbt]zig|dreißig|hundert|tausend)(?<!einzig|winzig)|million(?:en)?|milliarden?',
    ),
  },
  {
    code: 'nl',
    signs: words('het|een|van|niet|zijn|voor|dat|ook|wordt'),
    negations: words('niet|niets|geen|nooit|niemand|nergens|zonder|noch'),
    figures: words('nul|twee|drie|vier|vijf|zes|zeven|acht|negen|\\p{L}*(?:tien|honderd|duizend)|elf|twaalf|miljoen'),
  },
  {
    code: 'fr',
    signs: words('le|les|des|et|est|une|dans|pour|du|qui|au'),
    negations: words("pas|non|jamais|rien|aucune?|sans|ni|ne|n(?=['’])"),
    figures: words(
      'zéro|deux|trois|quatre|cinq|six|sept|huit|neuf|dix|onze|douze|treize|quatorze|quinze|seize|vingts?|trente|' +
        'quarante|cinquante|soixante|cents?|mille|millions?|milliards?|moitié',
    ),
  },
  {
    code: 'es',
    signs: words('el|los|las|y|del|una|por|con|para|que|en'),
    negations: words('no|nunca|jamás|nada|nadie|ningún|ningun[oa]|sin|ni|tampoco'),
    figures: words(
      'cero|dos|tres|cuatro|cinco|seis|siete|ocho|nueve|diez|once|doce|trece|catorce|quince|(?:dieci|veint)\\p{L}+|' +
        '(?:trei|cuare|cincue|sese|sete|oche|nove)nta|cien|\\p{L}*cient[oa]s?|mil|millón|millones|mitad',
    ),
  },
  {
    code: 'pt',
    signs: words('o|os|não|uma|com|para|que|da|em|é|ao'),
    negations: words('não|nunca|jamais|nada|ninguém|nenhuma?|sem|nem'),
    figures: words(
      'zero|dois|duas|três|quatro|cinco|seis|sete|oito|nove|dez|onze|doze|quinze|vinte|trinta|cem|mil|milhão|milhões|metade',
    ),
  },
  {
    code: 'it',
    signs: words('il|di|che|è|gli|della|per|una|con|sono|nel'),
    negations: words('non|no|mai|niente|nulla|nessun[oa]?|senza|né'),
    figures: words(
      'zero|due|tre|quattro|cinque|sei|sette|otto|nove|dieci|\\p{L}+dici|venti|trenta|cento|mille|milion[ei]|metà',
    ),
  },
  {
    code: 'ru',
    signs: /\p{sc=Cyrl}{4,}/gu,
    negations: words('не|нет|ни|без|нельзя|никогда|никто|ничего|нигде'),
    figures: words(
      'ноль|дв[ае]|двух|три|тр[её]х|четыр\\p{L}+|(?:пят|шест|сем|восем|девят|десят)[ьи]|\\p{L}+дцат[ьи]|сорок|сто|' +
        '(?:тысяч|миллион|миллиард|половин)\\p{L}*',
    ),
  },
  {
    code: 'ja',
    signs: /[\p{sc=Hira}\p{sc=Kana}]/gu,
    negations: /(?<!少)な(?:い|かっ|く)|ません|[らかわせされ]ず|[不無未非]/gu,
    figures: /[〇二三四五六七八九十百千万億]+|一(?=[つ人個回年月日度])|[今昨明来去先](?:日|年|月|週)/gu,
  },
  {
    code: 'zh',
    signs: /\p{sc=Han}{3}/gu,
    negations: /不(?![断停过仅但])|[没沒无無]|未(?!来)|非(?!常)/gu,
    figures: /[〇零二两兩三四五六七八九十百千万萬亿億半]+|一(?=[年月天日次])|[今昨明去][天年]/gu,
  },
];

/** The likeliest language of a passage. Where it has no sign of any, that of the text around it. */
export function languageOf(passage: string, around: Language = ENGLISH): Language {
  const all = [around, ENGLISH, ...OTHERS];
  // One stray word does not change the language.
  const counts = all.map(({ signs }, at) => (passage.match(signs)?.length ?? 0) + (at === 0 ? 1 : 0));
  return all[counts.indexOf(Math.max(...counts))];
}

/** For each word of a date or a unit, a name that all its forms share. */
export function calendarAndUnits({ code }: Language): ReadonlyMap<string, string> {
  return TABLES[code]();
}

const TABLES = Object.fromEntries([ENGLISH, ...OTHERS].map(({ code }) => [code, once(() => tableFor(code))]));

function tableFor(locale: string): Map<string, string> {
  const table = new Map<string, string>();
  const add = (word: string, name: string = word): void => void table.set(word.trim().toLowerCase(), name);
  const months = new Intl.DateTimeFormat(locale, { month: 'long', timeZone: 'UTC' });
  const weekdays = new Intl.DateTimeFormat(locale, { weekday: 'long', timeZone: 'UTC' });
  for (let at = 0; at < 12; at++) {
    add(months.format(Date.UTC(2001, at)));
    add(weekdays.format(Date.UTC(2001, 0, at)));
  }
  for (const days of [-1, 1]) add(new Intl.RelativeTimeFormat(locale, { numeric: 'auto' }).format(days, 'day'));
  add(new Intl.RelativeTimeFormat(locale, { numeric: 'auto' }).format(0, 'day'));
  for (const unit of Intl.supportedValuesOf('unit')) {
    const format = new Intl.NumberFormat(locale, { style: 'unit', unit, unitDisplay: 'long' });
    for (const count of [1, 2, 5]) add(format.format(count).replace(/\d/, ''), unit);
  }
  // These are more often other words. After a number they are kept all the same.
  if (locale === 'en') for (const word of ['may', 'march', 'bit', 'stone', 'stones', 'yard']) table.delete(word);
  return table;
}
