import { expect, it } from 'vitest'
import { certificateFailure } from '../../../electron/core/net/certificates.ts'

it.each([
  ['R11', { 'CA Issuers - URI': ['http://r11.ca.example/'] }, 'tls.incomplete-chain'],
  ['Homelab Issuing CA', undefined, 'tls.incomplete-chain'],
  ['Homelab CA', undefined, 'tls.untrusted'],
  ['CloudFlare Origin SSL Certificate Authority', undefined, 'tls.untrusted'],
])('takes a lone certificate from %s (%o) for %s', (CN, infoAccess, cause) => {
  const leaf = { subject: { CN: 'a.test' }, issuer: { CN }, infoAccess }
  expect(certificateFailure('UNABLE_TO_VERIFY_LEAF_SIGNATURE', leaf, 'a.test').cause).toBe(cause)
})

it.each([
  ['CERT_HAS_EXPIRED', 'tls.wrong-name', 'is for old.test, not for a.test. It has also expired'],
  ['DEPTH_ZERO_SELF_SIGNED_CERT', 'tls.self-signed', 'is for old.test, not for a.test'],
])("takes %s on another site's certificate for %s", (code, cause, words) => {
  const leaf = { subject: { CN: 'old.test' }, issuer: { CN: 'R11' }, subjectaltname: 'DNS:old.test' }
  expect(certificateFailure(code, leaf, 'a.test')).toMatchObject({ cause, detail: expect.stringContaining(words) })
})

it('names both possible causes for a lone certificate from an unknown kind of issuer', () => {
  const leaf = { subject: { CN: 'a.test' }, issuer: { CN: 'Harbour TLS' } }
  expect(certificateFailure('UNABLE_TO_VERIFY_LEAF_SIGNATURE', leaf, 'a.test').detail).toContain(
    'Either that is a private authority, or the server does not send its intermediate',
  )
})
