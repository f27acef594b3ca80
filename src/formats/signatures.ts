// What tells archives, patches and pictures, for those who must know before any reader is loaded.

/** The magic word, or in the oldest form a name that is followed by numbers in octal. */
export const TAR = /^[^]{257}ustar[\0 ]|^[^\0][^]{98}\0[0-7 \0]{47}[ \0][0-7 ]{6}\0/;

export const ARCHIVE = new RegExp(String.raw`^(?:PK\x03\x04|PK\x05\x06|PK\x07\x08|\x1f\x8b\x08)|${TAR.source}`);

/** 7z, RAR, xz, bzip2, Zstandard, LZ4, lzip, compress and Windows' cabinets. */
export const OTHER_ARCHIVE = new RegExp(
  String.raw`^(?:7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY&SY|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|LZIP\x01|\x1f\x9d|MSCF\0)`,
);

/** How git, diff -u, Subversion and Mercurial begin a patch. */
export const PATCH =
  /^\s*(?:diff .*\r?\n(?:--- |index |(?:new|deleted) file mode |old mode |(?:dis)?similarity index )|--- .*\r?\n\+\+\+ .*\r?\n@@ |(?:From|commit) [\da-f]{40}|Index: .*\r?\n={20}|Only in .*: .*\r?\n(?:diff|Only|Binary) |# HG changeset patch)/;

/** Pictures, sound, film and fonts, and what macOS leaves beside files. Nobody looks for a text in them. */
export function isMediaName(name: string): boolean {
  return /\.(?:png|jpe?g|gif|webp|avif|heic|bmp|ico|icns|tiff?|psd|mp[34]|m4[av]|wav|flac|ogg|opus|webm|mov|mkv|avi|woff2?|[ot]tf|eot|DS_Store)$|(?:^|\/)\._[^/]*$/i.test(
    name,
  );
}
