import { expect, it } from 'vitest'
import { certificateFailure } from '../../../electron/probe/socket-failures.ts'

it.each([
  ['R11', { 'CA Issuers - URI': ['http://r11.ca.example/'] }, 'tls.incomplete-chain'],
  ['Homelab Issuing CA', undefined, 'tls.incomplete-chain'],
  ['Homelab CA', undefined, 'tls.untrusted'],
  ['CloudFlare Origin SSL Certificate Authority', undefined, 'tls.untrusted'],
])('takes a lone certificate from %s (%o) for %s', (CN, infoAccess, cause) => {
  const leaf = { subject: { CN: 'a.test' }, issuer: { CN }, infoAccess }
  expect(certificateFailure('UNABLE_TO_VERIFY_LEAF_SIGNATURE', leaf, 'a.test').cause).toBe(cause)
})
