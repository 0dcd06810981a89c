import type { Socket } from 'node:net'
import { checkServerIdentity, type DetailedPeerCertificate, type PeerCertificate, type TLSSocket } from 'node:tls'
import { excerpt } from '../../../shared/basics/text.ts'
import type { Certificate, Tls } from '../../../shared/check/result.ts'
import { verifiedLeafOf } from './dial.ts'
import { failure, type ConnectionFailure, type RefusedCertificate } from './failure.ts'

type ChainCertificate = Partial<DetailedPeerCertificate>

const MAX_CHAIN = 10
const MAX_NAMES = 100

/** Null without TLS, and where the chain was refused. */
export function certificateOf(socket: Socket): Certificate | null {
  const leaf = verifiedLeafOf(socket)
  return leaf && describeCertificate(leaf)
}

/** The result of a finished handshake. The chain omits the root, which Node adds from its own store. */
export function tlsOf(socket: TLSSocket): Tls {
  const chain: Certificate[] = []
  let certificate: ChainCertificate | undefined = socket.getPeerCertificate(true)
  while (
    certificate?.raw &&
    chain.length < MAX_CHAIN &&
    (chain.length === 0 || certificate.issuerCertificate !== certificate)
  ) {
    chain.push(describeCertificate(certificate))
    certificate = certificate.issuerCertificate
  }
  const { standardName, name } = socket.getCipher()
  return { protocol: socket.getProtocol() ?? '', cipher: standardName || name, isValid: socket.authorized, chain }
}

function describeCertificate(certificate: ChainCertificate): Certificate {
  const names = (certificate.subjectaltname ?? '').split(', ').filter((name) => /^(DNS|IP Address):/.test(name))
  return {
    subject: nameOf(certificate.subject),
    issuer: nameOf(certificate.issuer),
    names: names.slice(0, MAX_NAMES).map((name) => excerpt(name.slice(name.indexOf(':') + 1), 255)),
    notBefore: Date.parse(certificate.valid_from ?? '') || 0,
    notAfter: Date.parse(certificate.valid_to ?? '') || 0,
    sha256: (certificate.fingerprint256 ?? '').replaceAll(':', '').toLowerCase(),
  }
}

/** Why a certificate was refused, from the verifier's code and the chain that was sent. */
export function certificateFailure(
  code: string,
  leaf: Partial<DetailedPeerCertificate>,
  tlsName: string,
): ConnectionFailure {
  const refusedCertificate: RefusedCertificate = {
    sha256: leaf.fingerprint256 ?? '',
    issuer: issuerOf(leaf),
    issuerId: leaf.issuerCertificate?.fingerprint256 ?? JSON.stringify(leaf.issuer ?? {}),
    isForTheName: !checkServerIdentity(tlsName, leaf as PeerCertificate),
    notBefore: Date.parse(leaf.valid_from ?? ''),
    notAfter: Date.parse(leaf.valid_to ?? ''),
  }
  const refused = (cause: ConnectionFailure['cause'], detail: string) => ({
    ...failure(cause, detail),
    refusedCertificate,
  })
  const otherName = `is for ${namesOn(leaf)}, not for ${tlsName}`
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return refused('tls.wrong-name', `The certificate ${otherName}.`)

  // The verifier stops at a bad chain before it reads the name. Renewing another site's certificate would not help.
  const { cause, detail } = chainFailure(code, leaf, tlsName)
  if (refusedCertificate.isForTheName) return refused(cause, detail)
  return cause === 'tls.expired'
    ? refused('tls.wrong-name', `The certificate ${otherName}. It has also expired.`)
    : refused(cause, `${detail} Also, the certificate ${otherName}.`)
}

function chainFailure(code: string, leaf: Partial<DetailedPeerCertificate>, tlsName: string): ConnectionFailure {
  const subject = `The certificate served for ${tlsName}`
  const issuer = issuerOf(leaf)
  if (code === 'DEPTH_ZERO_SELF_SIGNED_CERT' || JSON.stringify(leaf.subject) === JSON.stringify(leaf.issuer)) {
    return failure('tls.self-signed', `${subject} is self-signed.`)
  }
  if (code === 'CERT_HAS_EXPIRED') {
    const isLeaf = Date.parse(leaf.valid_to ?? '') < Date.now()
    return failure(
      'tls.expired',
      isLeaf
        ? `${subject} expired on ${dayOf(leaf.valid_to)}.`
        : `An issuer's certificate in the chain for ${tlsName} has expired.`,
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
          `${subject} comes from ${issuer}. Either that is a private authority, or the server does not send its intermediate certificate.`,
        )
  }
  return failure('tls.untrusted', `${subject} comes from ${issuer}, which is not trusted (${code}).`)
}

/** A public CA says where to fetch its intermediate. For a private CA, the issuer's name is the only sign. */
function isFromIntermediate({ issuer, infoAccess }: Partial<PeerCertificate>): boolean {
  const name = Object.values(issuer ?? {}).join(' ')
  if (/\broot\b|origin|mkcert/i.test(String(issuer?.CN ?? name))) return /intermediate/i.test(name)
  return infoAccess?.['CA Issuers - URI'] !== undefined || /\bint(er)?\b|interm|issuing|\bsub|\b[a-z]\d+\b/i.test(name)
}

/** Node falls back on the common name if a certificate has no alternative names. Synapse does not. */
export function noAltNameFailure(tlsName: string): ConnectionFailure {
  return failure(
    'tls.wrong-name',
    `The certificate has ${tlsName} only as its common name. Homeservers read only the alternative names.`,
  )
}

const nameOf = (name: ChainCertificate['subject']) => excerpt(String(name?.CN ?? name?.O ?? ''), 100)

const issuerOf = ({ issuer }: Partial<PeerCertificate>) =>
  excerpt(String(issuer?.CN ?? issuer?.O ?? 'an unnamed issuer'), 80)

function namesOn(leaf: Partial<PeerCertificate>): string {
  return excerpt(leaf.subjectaltname?.replace(/DNS:|IP Address:/g, '') ?? String(leaf.subject?.CN ?? 'no name'), 120)
}

function dayOf(date: string | undefined): string {
  const at = Date.parse(date ?? '')
  return Number.isNaN(at) ? 'an unreadable date' : new Date(at).toISOString().slice(0, 10)
}
