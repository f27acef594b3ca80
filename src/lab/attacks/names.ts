import { FiligreeError } from '../../core/errors';

interface AttackType {
  /** Tamper resistance is measured on the classic attacks, as in MarkMyWords. Editing is not meant to cost quality. */
  readonly kind: 'classic' | 'paraphrase' | 'editing';
  /** What may follow a colon, and what a bare name stands for. */
  readonly argument?: { readonly form: RegExp; readonly standard: readonly string[] };
  /** In MarkMyWords' result files. */
  readonly theirName?: string;
}

const CHANCE = String.raw`(0?\.\d+|[01](\.0*)?)`;
const chances = (...standard: string[]): AttackType['argument'] => ({ form: new RegExp(`^${CHANCE}$`), standard });

const ATTACK_TYPES = {
  swap: {
    kind: 'classic',
    theirName: 'SwapAttack',
    argument: { form: new RegExp(`^${CHANCE}((/${CHANCE}){3})?$`), standard: ['0.05/0.05/0/0', '0.05', '0.1'] },
  },
  synonym: { kind: 'classic', theirName: 'SynonymAttack', argument: chances('0.25', '0.5', '0.75', '1') },
  misspelling: { kind: 'classic', theirName: 'MisspellingAttack', argument: chances('0.25', '0.5') },
  typo: { kind: 'classic', theirName: 'TypoAttack', argument: chances('0.05', '0.1') },
  lowercase: { kind: 'classic', theirName: 'LowercaseAttack' },
  contraction: { kind: 'classic', theirName: 'ContractionAttack' },
  expansion: { kind: 'classic', theirName: 'ExpansionAttack' },
  translation: { kind: 'classic', argument: { form: /^\p{L}[\p{L} ]{0,30}$/u, standard: ['French', 'Russian'] } },
  paraphrase: { kind: 'paraphrase' },
  rewrap: { kind: 'editing' },
  comment: { kind: 'editing' },
  prettier: { kind: 'editing' },
  rename: { kind: 'editing' },
  paste: { kind: 'editing' },
} satisfies Record<string, AttackType>;

export type AttackTypeName = keyof typeof ATTACK_TYPES;

/** Splits a name such as "typo:0.05". */
export function parseAttack(attack: string): AttackType & { type: AttackTypeName; given: string | undefined } {
  const [, type = '', given] = /^([^:]*)(?::\s*(.*))?$/s.exec(attack) ?? [];
  if (!Object.hasOwn(ATTACK_TYPES, type)) {
    throw new FiligreeError(
      'bad-input',
      `There is no attack "${type.slice(0, 24)}". Use one of: ${Object.keys(ATTACK_TYPES).join(', ')}.`,
    );
  }
  const found: AttackType = ATTACK_TYPES[type as AttackTypeName];
  if (given !== undefined && !found.argument?.form.test(given)) {
    const example = [type, ...(found.argument?.standard.slice(0, 1) ?? [])].join(':');
    throw new FiligreeError(
      'bad-input',
      `The attack "${attack.slice(0, 40)}" is not well formed. Write it like ${example}.`,
    );
  }
  return { ...found, type: type as AttackTypeName, given };
}

/** With no list, every attack but paraphrase runs. */
export function expandAttacks(attacks: readonly string[] | undefined, paraphrase: boolean): string[] {
  const listed = attacks ?? Object.keys(ATTACK_TYPES).filter((type) => type !== 'paraphrase');
  const expanded = [...listed, ...(paraphrase ? ['paraphrase'] : [])].flatMap((attack) => {
    const { type, given, argument } = parseAttack(attack);
    return argument ? (given === undefined ? argument.standard : [given]).map((each) => `${type}:${each}`) : [type];
  });
  return [...new Set(expanded)];
}

/** The chances to repeat a word, drop one, swap two words and swap two sentences. One number swaps words. */
export function swapChances(given: string): number[] {
  return given.includes('/') ? given.split('/').map(Number) : [0, 0, Number(given), 0];
}

/** Such as "TypoAttack_0.05". */
export function theirAttackName(attack: string): string {
  const { type, given, theirName } = parseAttack(attack);
  if (theirName === undefined) return attack;
  return [theirName, ...(given === undefined ? [] : type === 'swap' ? swapChances(given) : [given])].join('_');
}
