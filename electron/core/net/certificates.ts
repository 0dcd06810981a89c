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

/** What a finished handshake agreed on. The chain stops short of the root, which Node adds from its own store. */
export function tlsOf(socket: TLSSocket): Tls {
  const chain: Certificate[] = []
  let link: ChainCertificate | undefined = socket.getPeerCertificate(true)
  while (link?.raw && chain.length < MAX_CHAIN && (chain.length === 0 || link.issuerCertificate !== link)) {
    chain.push(describeCertificate(link))
    link = link.issuerCertificate
  }
  const { standardName, name } = socket.getCipher()
  return { protocol: socket.getProtocol() ?? '', cipher: standardName || name, isValid: socket.authorized, chain }
}

function describeCertificate(link: ChainCertificate): Certificate {
  const names = (link.subjectaltname ?? '').split(', ').filter((name) => /^(DNS|IP Address):/.test(name))
  return {
    subject: nameOf(link.subject),
    issuer: nameOf(link.issuer),
    names: names.slice(0, MAX_NAMES).map((name) => excerpt(name.slice(name.indexOf(':') + 1), 255)),
    notBefore: Date.parse(link.valid_from ?? '') || 0,
    notAfter: Date.parse(link.valid_to ?? '') || 0,
    sha256: (link.fingerprint256 ?? '').replaceAll(':', '').toLowerCase(),
  }
}

/** Why a certificate was refused, from the verifier's code and the chain that was sent. */
export function certificateFailure(
  code: string,
  leaf: Partial<DetailedPeerCertificate>,
  tlsName: string,
): ConnectionFailure {
  const shown: RefusedCertificate = {
    sha256: leaf.fingerprint256 ?? '',
    issuer: issuerOf(leaf),
    issuerId: leaf.issuerCertificate?.fingerprint256 ?? JSON.stringify(leaf.issuer ?? {}),
    isForTheName: !checkServerIdentity(tlsName, leaf as PeerCertificate),
    notBefore: Date.parse(leaf.valid_from ?? ''),
    notAfter: Date.parse(leaf.valid_to ?? ''),
  }
  const refused = (cause: ConnectionFailure['cause'], detail: string) => ({ ...failure(cause, detail), shown })
  const otherName = `is for ${namesOn(leaf)}, not for ${tlsName}`
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return refused('tls.wrong-name', `The certificate ${otherName}.`)

  // The verifier stops at a bad chain before it reads the name. Renewing another site's certificate would not help.
  const { cause, detail } = chainFailure(code, leaf, tlsName)
  if (shown.isForTheName) return refused(cause, detail)
  return cause === 'tls.expired'
    ? refused('tls.wrong-name', `The certificate ${otherName}, and has expired too.`)
    : refused(cause, `${detail} Besides, it ${otherName}.`)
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

/** Node falls back on the common name where a certificate lists no names. Synapse does not. */
export function noAltNameFailure(tlsName: string): ConnectionFailure {
  return failure(
    'tls.wrong-name',
    `The certificate has ${tlsName} only as its common name, and homeservers read only the alternative names.`,
  )
}

const nameOf = (party: ChainCertificate['subject']) => excerpt(String(party?.CN ?? party?.O ?? ''), 100)

const issuerOf = ({ issuer }: Partial<PeerCertificate>) =>
  excerpt(String(issuer?.CN ?? issuer?.O ?? 'an unnamed issuer'), 80)

function namesOn(leaf: Partial<PeerCertificate>): string {
  return excerpt(leaf.subjectaltname?.replace(/DNS:|IP Address:/g, '') ?? String(leaf.subject?.CN ?? 'no name'), 120)
}

function dayOf(date: string | undefined): string {
  const at = Date.parse(date ?? '')
  return Number.isNaN(at) ? 'an unreadable date' : new Date(at).toISOString().slice(0, 10)
}
