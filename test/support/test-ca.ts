import 'reflect-metadata'
import * as x509 from '@peculiar/x509'
import { KeyObject } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { isIP } from 'node:net'
import path from 'node:path'
import { DAY_MS } from '../../shared/basics/time.ts'
import { scratchDir } from './scratch.ts'

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' }
const newKeys = () => crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify'])

async function createCa() {
  const keys = await newKeys()
  const validity = { notBefore: new Date(Date.now() - DAY_MS), notAfter: new Date(Date.now() + 90 * DAY_MS) }
  const root = await x509.X509CertificateGenerator.createSelfSigned({
    name: 'CN=Fedlens test CA',
    keys,
    signingAlgorithm: ALGORITHM,
    ...validity,
    extensions: [
      new x509.BasicConstraintsExtension(true, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
    ],
  })
  const file = path.join(scratchDir(), 'ca.pem')
  writeFileSync(file, `${root.toString('pem')}\n`)

  async function certify(hosts, { hasAltNames = true, ...dates } = {}) {
    const { publicKey, privateKey } = await newKeys()
    const names = hosts.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }))
    const leaf = await x509.X509CertificateGenerator.create({
      subject: `CN=${hosts[0]}`,
      issuer: root.subject,
      publicKey,
      signingKey: keys.privateKey,
      signingAlgorithm: ALGORITHM,
      ...validity,
      ...dates,
      extensions: hasAltNames ? [new x509.SubjectAlternativeNameExtension(names)] : [],
    })
    return {
      cert: `${leaf.toString('pem')}\n`,
      key: KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem' }),
    }
  }

  return { file, certify, issue: (...hosts) => certify(hosts) }
}

let ca

/**
 * This process's CA for outside programs: its `file`, and `issue(...hosts)`, which gives `{ cert, key }` in PEM.
 * `certify(hosts, { hasAltNames, notBefore, notAfter })` makes a faulty one.
 */
export function testCa() {
  return (ca ??= createCa())
}
