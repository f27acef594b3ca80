export { type AudioCapacity, audioCapacity } from './capacity';
export type { ClassicSettings } from './classic/format';
export { isAudioFile, isNamedAsAudio } from './containers/open';
export { type AudioEmbedding, embedAudio, type EmbedAudioOptions } from './embed';
export type { AudioProgress } from './progress';
export { type AudioMessage, readAudio, type ReadAudioOptions } from './read';
