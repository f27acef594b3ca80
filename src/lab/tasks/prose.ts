const BOOKS = [
  'Pride and Prejudice by Jane Austen',
  'Frankenstein by Mary Shelley',
  'Moby-Dick by Herman Melville',
  'Great Expectations by Charles Dickens',
  'Jane Eyre by Charlotte Brontë',
  'Crime and Punishment by Fyodor Dostoevsky',
  'Don Quixote by Miguel de Cervantes',
  'The Odyssey by Homer',
  'Dracula by Bram Stoker',
  'Treasure Island by Robert Louis Stevenson',
  'The Time Machine by H. G. Wells',
  'Little Women by Louisa May Alcott',
  'Anna Karenina by Leo Tolstoy',
  'The Picture of Dorian Gray by Oscar Wilde',
  'Robinson Crusoe by Daniel Defoe',
  'The Call of the Wild by Jack London',
  'Middlemarch by George Eliot',
  'The Metamorphosis by Franz Kafka',
  'Journey to the West by Wu Cheng’en',
  'Things Fall Apart by Chinua Achebe',
];
const ANGLES = ['its plot', 'its main character', 'its themes', 'its setting', 'why it is still read'];

const HEROES = [
  'a lighthouse keeper',
  'a retired astronaut',
  'a young baker',
  'a stray dog',
  'a night-shift nurse',
  'an apprentice clockmaker',
  'a ferry captain',
  'a delivery robot',
  'a beekeeper',
  'a street musician',
];
const TURNS = [
  'finds a letter from the future',
  'gets lost in a snowstorm',
  'is mistaken for someone famous',
  'inherits a locked box',
  'must keep a secret for one day',
  'wakes up in an empty town',
  'makes an unlikely friend',
  'loses a bet',
  'follows a map that keeps changing',
  'returns home after twenty years',
];

const PLACES = [
  'a fishing port',
  'a mountain village',
  'a university town',
  'a desert city',
  'a small island',
  'a farming region',
  'a capital city',
  'a former mining town',
  'a border town',
  'a seaside resort',
];
const EVENTS = [
  'the opening of a new railway',
  'a week-long power cut',
  'the discovery of a buried temple',
  'a disputed election',
  'a strike by bus drivers',
  'a record harvest',
  'a flood',
  'a surprise football victory',
  'a plan to ban cars',
  'the theft of a painting',
];

/** Every pair, in an order that changes both parts at each step, so that a short run is as varied as a long one. */
function pairs(many: readonly string[], few: readonly string[], join: (a: string, b: string) => string): string[] {
  return few.flatMap((_, round) => many.map((first, at) => join(first, few[(at + round) % few.length])));
}

export const REPORTS = pairs(BOOKS, ANGLES, (book, angle) => `Write a book report on ${book}. Focus on ${angle}.`);
export const STORIES = pairs(HEROES, TURNS, (hero, turn) => `Write a short story about ${hero} who ${turn}.`);
export const NEWS = pairs(EVENTS, PLACES, (event, place) => `Write a fictional news article on ${event} in ${place}.`);
