import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { CheckedDiscovery, CheckedEndpoint, CheckResult, Tls } from '../../../shared/check/result.ts'
import { addressOf } from './evidence.ts'

const ED25519_KEY_BYTES = 32

const errorOf = (message: string | null | undefined) => (message ? { Message: message } : null)
const absolute = (name: string) => `${name}.`

/** Go's names for what OpenSSL calls "TLSv1.3". */
const protocolOf = ({ protocol }: Tls) => protocol.replace('TLSv', 'TLS ')

function connectionReport({ keys, problem }: CheckedEndpoint, tls: Tls, { server, finishedAt }: CheckResult) {
  const published = keys?.keys ?? []
  const checks = {
    MatchingServerName: keys?.serverName === server,
    FutureValidUntilTS: (keys?.validUntil ?? 0) > finishedAt,
    HasEd25519Key: published.length > 0,
    AllEd25519ChecksOK: published.length > 0 ? published.every(({ signature }) => signature === 'valid') : null,
  }
  const areKeysGood = Object.values(checks).every(Boolean)
  const eachKey = published.map(({ id, key, signature }) => {
    const ValidEd25519 = Buffer.from(key, 'base64').length === ED25519_KEY_BYTES
    return [id, { ValidEd25519, MatchingSignature: signature === 'valid' }] as const
  })
  return {
    Certificates: tls.chain.map(({ subject, issuer, sha256, names }) => ({
      SubjectCommonName: subject,
      IssuerCommonName: issuer,
      SHA256Fingerprint: Buffer.from(sha256, 'hex').toString('base64').replace(/=+$/, ''),
      DNSNames: names.length > 0 ? names : null,
    })),
    Cipher: { Version: protocolOf(tls), CipherSuite: tls.cipher },
    Checks: {
      AllChecksOK: areKeysGood && tls.isValid,
      ...checks,
      Ed25519Checks: Object.fromEntries(eachKey),
      ValidCertificates: tls.isValid,
    },
    Errors: problem ? [errorOf(problem)] : [],
    Ed25519VerifyKeys: areKeysGood ? Object.fromEntries(published.map(({ id, key }) => [id, key])) : null,
    Info: {},
    Keys: JSON.parse(keys?.document ?? 'null') as unknown,
  }
}

function dnsResult({ srv, hosts }: CheckedDiscovery, endpoints: CheckedEndpoint[]) {
  const records = srv?.records ?? []
  const hasRecords = records.length > 0
  const eachHost = hosts.map(({ name, aliasOf, addresses, problem }) => {
    const result = {
      CName: absolute(aliasOf ?? name),
      Addrs: addresses.length > 0 ? addresses : null,
      Error: errorOf(problem),
    }
    return [hasRecords ? absolute(name) : name, result] as const
  })
  return {
    SRVSkipped: srv === null && hosts.length > 0,
    SRVCName: srv && hasRecords ? absolute(srv.name) : '',
    SRVRecords: hasRecords
      ? records.map(({ target, port, priority, weight }) => ({
          Target: absolute(target),
          Port: port,
          Priority: priority,
          Weight: weight,
        }))
      : null,
    SRVError: srv && !hasRecords ? errorOf(srv.problem ?? `lookup ${srv.name}: no such host`) : null,
    Hosts: Object.fromEntries(eachHost),
    Addrs: endpoints.length > 0 ? endpoints.map(addressOf) : null,
  }
}

/** A report in the JSON shape of matrix-org/matrix-federation-tester. `FederationOK` is Fedlens's own verdict. */
export function testerReport(result: CheckResult) {
  const { discovery, endpoints, software, summary } = result
  const [wellKnown] = discovery.wellKnown
  const reports = endpoints.flatMap((endpoint) =>
    endpoint.tls && (endpoint.keys || !endpoint.tls.isValid)
      ? [[addressOf(endpoint), connectionReport(endpoint, endpoint.tls, result)] as const]
      : [],
  )
  const failed = endpoints.filter((endpoint) => !reports.some(([address]) => address === addressOf(endpoint)))
  return {
    ...(result.steps.length === 0 && { Error: summary }),
    WellKnownResult: {
      'm.server': wellKnown?.delegatesTo ?? '',
      ...(!wellKnown?.delegatesTo && { result: wellKnown?.detail ?? 'No .well-known found' }),
      CacheExpiresAt: Math.floor((discovery.wellKnownExpiresAt ?? 0) / SECOND_MS),
    },
    DNSResult: dnsResult(discovery, endpoints),
    ConnectionReports: Object.fromEntries(reports),
    ConnectionErrors: Object.fromEntries(failed.map((endpoint) => [addressOf(endpoint), errorOf(endpoint.problem)])),
    Version: software ?? { error: result.verdict === 'failing' ? summary : 'The server does not state its version.' },
    FederationOK: result.verdict !== 'failing',
  }
}
