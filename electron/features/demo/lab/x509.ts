import { createHash, generateKeyPairSync, randomBytes, sign, type KeyObject } from 'node:crypto'
import { isIP } from 'node:net'
import ipaddr from 'ipaddr.js'
import * as der from './der.ts'

/** A name with its P-256 key. */
export interface Party {
  commonName: string
  privateKey: KeyObject
  publicKeyDer: Buffer
  keyId: Buffer
}

export interface Terms {
  notBefore: number
  notAfter: number
  /** The DNS names and IP addresses of a server; null makes a certificate authority. */
  names: readonly string[] | null
}

const ECDSA_WITH_SHA256 = der.sequence(der.oid('1.2.840.10045.4.3.2'))
const COMMON_NAME = der.oid('2.5.4.3')

function extension(id: string, ...critical: Buffer[]) {
  const encodedId = der.oid(id)
  return (value: Buffer) => der.sequence(encodedId, ...critical, der.octets(value))
}

const subjectKeyId = extension('2.5.29.14')
const authorityKeyId = extension('2.5.29.35')
const altNames = extension('2.5.29.17')
const keyUsage = extension('2.5.29.15', der.TRUE)
const basicConstraints = extension('2.5.29.19', der.TRUE)

const FOR_AUTHORITY = [basicConstraints(der.sequence(der.TRUE)), keyUsage(der.bits(Buffer.from([0x06]), 1))]
const FOR_SERVER = [
  basicConstraints(der.sequence()),
  keyUsage(der.bits(Buffer.from([0x80]), 7)),
  extension('2.5.29.37')(der.sequence(der.oid('1.3.6.1.5.5.7.3.1'))),
]

export function newParty(commonName: string): Party {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'prime256v1' })
  const publicKeyDer = publicKey.export({ type: 'spki', format: 'der' })
  const keyId = createHash('sha256').update(publicKeyDer).digest().subarray(0, 20)
  return { commonName, privateKey, publicKeyDer, keyId }
}

const distinguishedName = ({ commonName }: Party) =>
  der.sequence(der.set(der.sequence(COMMON_NAME, der.utf8(commonName.slice(0, 64)))))

const altName = (name: string) =>
  isIP(name) ? der.tagged(0x87, Buffer.from(ipaddr.parse(name).toByteArray())) : der.tagged(0x82, Buffer.from(name))

/** An RFC 5280 certificate, as PEM. */
export function certify(subject: Party, issuer: Party, { notBefore, notAfter, names }: Terms): string {
  const extensions = der.sequence(
    subjectKeyId(der.octets(subject.keyId)),
    authorityKeyId(der.sequence(der.tagged(0x80, issuer.keyId))),
    ...(names ? [...FOR_SERVER, altNames(der.sequence(...names.map(altName)))] : FOR_AUTHORITY),
  )
  const signed = der.sequence(
    der.tagged(0xa0, der.integer(Buffer.from([2]))),
    der.integer(Buffer.concat([Buffer.from([1]), randomBytes(11)])),
    ECDSA_WITH_SHA256,
    distinguishedName(issuer),
    der.sequence(der.time(notBefore), der.time(notAfter)),
    distinguishedName(subject),
    subject.publicKeyDer,
    der.tagged(0xa3, extensions),
  )
  const certificate = der.sequence(signed, ECDSA_WITH_SHA256, der.bits(sign('sha256', signed, issuer.privateKey)))
  const lines = certificate.toString('base64').replace(/.{1,64}/g, '$&\n')
  return `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`
}
