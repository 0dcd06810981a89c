import { isIPv6 } from 'node:net'
import { checkServerIdentity, type DetailedPeerCertificate, type PeerCertificate } from 'node:tls'
import { codeOf, messageOf } from '../../../shared/basics/errors.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { formatHostPort } from './connect-to.ts'
import { failure, type Failure, type Shown } from './failure.ts'
import { hasRouteTo } from './own-route.ts'
import type { Route } from './routes.ts'

const OUT_OF_SOCKETS = ['EMFILE', 'ENFILE', 'ENOBUFS', 'ENOMEM', 'EAGAIN', 'EADDRINUSE']

export function placeOf({ address, port }: Route): string {
  return formatHostPort({ host: address, port })
}

/** Why a TCP connection did not open. */
export async function tcpFailure(error: unknown, route: Route): Promise<Failure> {
  const code = codeOf(error)
  const v6 = isIPv6(route.dial.host)
  const outOfSockets = failure('local.out-of-sockets', `This computer could not open another socket (${code}).`)
  if (OUT_OF_SOCKETS.includes(code)) return outOfSockets
  if (code === 'ETIMEDOUT') return failure('connect.timeout', `${placeOf(route)} did not answer.`)
  if (code === 'ECONNREFUSED') return failure('connect.refused', `${placeOf(route)} refused the connection.`)
  if (!(await hasRouteTo(route.dial))) {
    return v6
      ? failure('local.no-ipv6', `This computer has no IPv6 route to ${placeOf(route)}.`)
      : failure('local.offline', `This computer has no route to ${route.address}.`)
  }
  // With a route, this means that the local ports are used up.
  if (code === 'EADDRNOTAVAIL') return outOfSockets
  return failure('connect.refused', `${placeOf(route)} cannot be reached (${code}).`)
}

/** Why a TLS handshake broke off. OpenSSL (Node) and BoringSSL (Electron) word these differently. */
export function handshakeFailure(error: unknown, route: Route): Failure {
  const text = `${codeOf(error)} ${messageOf(error)}`
  if (/wrong.version.number|packet.length.too.long|record.layer.failure|unknown.protocol/i.test(text)) {
    return failure('tls.not-tls', `${placeOf(route)} answers, but not with TLS.`)
  }
  const failed = (reason: string) =>
    failure('tls.handshake', `The TLS handshake with ${placeOf(route)} failed: ${excerpt(reason)}.`)
  if (['ECONNRESET', 'EPIPE'].includes(codeOf(error)))
    return { ...failed('it closed the connection without a word'), ending: 'hung-up' }
  const reason = /^ERR_SSL_(\S+)/.exec(text)?.[1]?.replaceAll('_', ' ').toLowerCase() ?? messageOf(error)
  return demandsClientCertificate(error) ? { ...failed(reason), ending: 'wants-certificate' } : failed(reason)
}

/** In TLS 1.3 this alert comes after the client thinks that the handshake is over. */
export function demandsClientCertificate(error: unknown): boolean {
  return /certificate.required/i.test(`${codeOf(error)} ${messageOf(error)}`)
}

/** Node falls back on the common name where a certificate lists no names. Synapse does not. */
export function namelessFailure(tlsName: string): Failure {
  return failure(
    'tls.wrong-name',
    `The certificate has ${tlsName} only as its common name, and homeservers read only the alternative names.`,
  )
}

/** Why a certificate was refused, from the verifier's code and the chain that was sent. */
export function certificateFailure(code: string, leaf: Partial<DetailedPeerCertificate>, tlsName: string): Failure {
  const shown: Shown = {
    sha256: leaf.fingerprint256 ?? '',
    issuer: issuerOf(leaf),
    issuerId: leaf.issuerCertificate?.fingerprint256 ?? JSON.stringify(leaf.issuer ?? {}),
    isForTheName: !checkServerIdentity(tlsName, leaf as PeerCertificate),
    notBefore: Date.parse(leaf.valid_from ?? ''),
    notAfter: Date.parse(leaf.valid_to ?? ''),
  }
  const refused = (cause: Failure['cause'], detail: string) => ({ ...failure(cause, detail), shown })
  const otherName = `is for ${namesOn(leaf)}, not for ${tlsName}`
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return refused('tls.wrong-name', `The certificate ${otherName}.`)

  // The verifier stops at a bad chain before it reads the name. Renewing another site's certificate would not help.
  const { cause, detail } = chainFailure(code, leaf, tlsName)
  if (shown.isForTheName) return refused(cause, detail)
  return cause === 'tls.expired'
    ? refused('tls.wrong-name', `The certificate ${otherName}, and has expired too.`)
    : refused(cause, `${detail} Besides, it ${otherName}.`)
}

const issuerOf = ({ issuer }: Partial<PeerCertificate>) =>
  excerpt(String(issuer?.CN ?? issuer?.O ?? 'an unnamed issuer'), 80)

function chainFailure(code: string, leaf: Partial<DetailedPeerCertificate>, tlsName: string): Failure {
  const subject = `The certificate served for ${tlsName}`
  const issuer = issuerOf(leaf)
  if (code === 'DEPTH_ZERO_SELF_SIGNED_CERT' || JSON.stringify(leaf.subject) === JSON.stringify(leaf.issuer)) {
    return failure('tls.self-signed', `${subject} is self-signed.`)
  }
  if (code === 'CERT_HAS_EXPIRED') {
    const isLeaf = Date.parse(leaf.valid_to ?? '') < Date.now()
    return failure(
      'tls.expired',
      isLeaf ? `${subject} expired on ${dayOf(leaf.valid_to)}.` : `A certificate above ${tlsName}'s has expired.`,
    )
  }
  if (code === 'CERT_NOT_YET_VALID') {
    return failure('tls.not-yet-valid', `${subject} is not valid until ${dayOf(leaf.valid_from)}.`)
  }
  if (code === 'INVALID_PURPOSE') return failure('tls.untrusted', `${subject} was not issued for use by a server.`)
  if (code.startsWith('UNABLE_TO_') && !leaf.issuerCertificate) {
    return isFromIntermediate(leaf)
      ? failure('tls.incomplete-chain', `${subject} is sent without the certificate of its issuer, ${issuer}.`)
      : failure(
          'tls.untrusted',
          `${subject} comes from ${issuer}, which is either a private authority or an intermediate that is not sent.`,
        )
  }
  return failure('tls.untrusted', `${subject} comes from ${issuer}, which is not trusted (${code}).`)
}

/** Every public authority says where to fetch its intermediate. A private one shows only by its name which it is. */
function isFromIntermediate({ issuer, infoAccess }: Partial<PeerCertificate>): boolean {
  const name = Object.values(issuer ?? {}).join(' ')
  if (/\broot\b|origin|mkcert/i.test(String(issuer?.CN ?? name))) return /intermediate/i.test(name)
  return infoAccess?.['CA Issuers - URI'] !== undefined || /\bint(er)?\b|interm|issuing|\bsub|\b[a-z]\d+\b/i.test(name)
}

function namesOn(leaf: Partial<PeerCertificate>): string {
  return excerpt(leaf.subjectaltname?.replace(/DNS:|IP Address:/g, '') ?? String(leaf.subject?.CN ?? 'no name'), 120)
}

function dayOf(date: string | undefined): string {
  const at = Date.parse(date ?? '')
  return Number.isNaN(at) ? 'an unreadable date' : new Date(at).toISOString().slice(0, 10)
}
