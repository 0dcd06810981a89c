import type { Socket } from 'node:net'
import type { DetailedPeerCertificate, TLSSocket } from 'node:tls'
import { excerpt } from '../../../shared/basics/text.ts'
import type { Certificate, Tls } from '../../../shared/check/report.ts'
import { leafOf } from './dial.ts'

type Link = Partial<DetailedPeerCertificate>

const MAX_CHAIN = 10
const MAX_NAMES = 100

const nameOf = (party: Link['subject']) => excerpt(String(party?.CN ?? party?.O ?? ''), 100)

function describeCertificate(link: Link): Certificate {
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

/** Null without TLS, and where the chain was refused. */
export function certificateOf(socket: Socket): Certificate | null {
  const leaf = leafOf(socket)
  return leaf && describeCertificate(leaf)
}

/** What a finished handshake agreed on. The chain stops short of the root, which Node adds from its own store. */
export function tlsOf(socket: TLSSocket): Tls {
  const chain: Certificate[] = []
  let link: Link | undefined = socket.getPeerCertificate(true)
  while (link?.raw && chain.length < MAX_CHAIN && (chain.length === 0 || link.issuerCertificate !== link)) {
    chain.push(describeCertificate(link))
    link = link.issuerCertificate
  }
  const { standardName, name } = socket.getCipher()
  return { protocol: socket.getProtocol() ?? '', cipher: standardName || name, isValid: socket.authorized, chain }
}
