import { hasTrait, type Code } from '../../../shared/findings/codes.ts'

/** Why a lookup, a connection or a handshake failed. A broken server is a value, never an exception. */
export interface ConnectionFailure {
  kind: 'failed'
  cause: Code
  /** What was seen, in a sentence. */
  detail: string
  /** How a handshake or a lookup ended, where that narrows the cause down. */
  ending?: 'hung-up' | 'wants-certificate' | 'dns-refused' | 'search-page'
  refusedCertificate?: RefusedCertificate
}

/** Enough of a certificate to tell whether two servers were refused for the same reason. */
export interface RefusedCertificate {
  sha256: string
  issuer: string
  /** Distinguishes CAs with the same name, if the chain was sent. */
  issuerId: string
  isForTheName: boolean
  notBefore: number
  notAfter: number
}

export function failure(cause: Code, detail: string): ConnectionFailure {
  return { kind: 'failed', cause, detail }
}

/** A problem on this computer, which says nothing about the destination. */
export function isLocal(cause: Code | null): boolean {
  return hasTrait(cause, 'local')
}

export const meansNoConnection = (cause: Code) => hasTrait(cause, 'no-connection')
