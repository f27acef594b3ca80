// Why a connection failed. fetch's own messages can quote a header, so none is ever shown.

const UNKNOWN_AUTHORITY =
  /UNABLE_TO_VERIFY_LEAF_SIGNATURE|UNABLE_TO_GET_ISSUER_CERT|SELF_SIGNED_CERT|CERT_UNTRUSTED|CERT_SIGNATURE_FAILURE/;

const CLOSED = /ECONNRESET|EPIPE|UND_ERR_SOCKET/;

type Explanations = readonly (readonly [RegExp, string])[];

const LASTING: Explanations = [
  [
    UNKNOWN_AUTHORITY,
    "its certificate is signed by an authority that is not trusted here. Add that authority to the system's store, or name its file in NODE_EXTRA_CA_CERTS.",
  ],
  [
    /CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/,
    "its certificate is out of date. Check this machine's clock, or have it renewed.",
  ],
  [/ERR_TLS_CERT_ALTNAME_INVALID/, 'its certificate is for another name. Check the address.'],
  [/ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG)/, 'it does not speak HTTPS. Check the address.'],
  [
    /\(40[17]\)|SOCKS5_AUTH|authentication method/i,
    'the proxy wants a name and password that it knows. Put them into its address.',
  ],
  [/Proxy response \(403\)/, 'the proxy forbids it. Ask whoever runs the proxy.'],
];

const PASSING: Explanations = [
  [/SOCKS5|Proxy response/i, 'the proxy could not connect'],
  [/ECONNREFUSED/, 'the connection was refused'],
  [/ENOTFOUND|EAI_AGAIN/, 'a name could not be looked up'],
  [/ETIMEDOUT|CONNECT_TIMEOUT/, 'connecting took too long'],
  [/E(NET|HOST)UNREACH/, 'there is no route'],
  [CLOSED, 'the connection was closed'],
];

export function isUnknownAuthority(error: unknown): boolean {
  return UNKNOWN_AUTHORITY.test(causesOf(error));
}

export function wasClosed(error: unknown): boolean {
  return CLOSED.test(causesOf(error, 'codes'));
}

/** The cause and the cure, if trying again is no use. */
export function lastingTrouble(error: unknown): string | undefined {
  return explain(LASTING, error);
}

/** A space and the cause in brackets, or nothing if it is not known. */
export function describeCause(error: unknown): string {
  const cause = explain(PASSING, error) ?? /\b(?:E[A-Z]+|[A-Z]+(?:_[A-Z]+)+)\b/.exec(causesOf(error, 'codes'))?.[0];
  return cause ? ` (${cause})` : '';
}

function explain(explanations: Explanations, error: unknown): string | undefined {
  const causes = causesOf(error);
  return explanations.find(([pattern]) => pattern.test(causes))?.[1];
}

function causesOf(error: unknown, only?: 'codes'): string {
  if (typeof error !== 'object' || error === null) return '';
  const { code = '', message = '', cause } = error as { code?: string; message?: string; cause?: unknown };
  return `${code} ${only ? '' : message} ${causesOf(cause, only)}`;
}
