const STAGES = {
  write: 'Writing',
  attack: 'Attacking',
  judge: 'Judging',
  perplexity: 'Measuring perplexity',
  read: 'Detecting',
};
export type Stage = keyof typeof STAGES;

export interface LabProgress {
  readonly stage: Stage;
  readonly done: number;
  readonly total: number;
  /** Of this stage, once there is a pace to go by. */
  readonly secondsLeft?: number;
}

export function describeProgress({ stage, done, total, secondsLeft }: LabProgress): string {
  const count = `${STAGES[stage]}: ${done} of ${total}`;
  if (secondsLeft === undefined || done === total) return count;
  const minutes = Math.round(secondsLeft / 60);
  const left =
    secondsLeft < 90
      ? `${Math.ceil(secondsLeft)} s`
      : minutes < 120
        ? `${minutes} min`
        : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return `${count}, about ${left} left`;
}
