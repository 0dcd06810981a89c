import { expect, it } from 'vitest'
import { read, serversOf } from '../../support/inputs.ts'

const SECRET = 'Zm9yLW15LWV5ZXMtb25seS0wMTIzNDU2Nzg5YWJjZGU'
const allowed = Array.from({ length: 40 }, (_, index) => `  - s${index}.test`).join('\n')

it.each([
  ['a configuration file', `server_name: "a.test"\nform_secret: "${SECRET}"\nfederation_domain_whitelist:\n${allowed}`],
  ['a configuration file', `# conduwuit\n[global]\nserver_name = "a.test"\nregistration_token = "${SECRET}"`],
  ['a configuration file', `SYNAPSE_SERVER_NAME=a.test\r\nexport POSTGRES_PASSWORD=${SECRET}\r\n`],
  ['a configuration file', `services:\n  db:\n    image: postgres\n    environment:\n      - PASSWORD=${SECRET}`],
  ['a configuration file', `server {\n  server_name a.test\n    b.test;\n  proxy_set_header Key ${SECRET};\n}`],
  ['a configuration file', `{\n  email a@a.test\n}\na.test {\n  reverse_proxy localhost:8008\n}`],
  ['a configuration file', `<VirtualHost *:443>\n  ServerName a.test\n  SSLEngine on\n</VirtualHost>`],
  ['a configuration file', `frontend https\n  bind :443\n  default_backend m\nbackend m\n  server m a.test:8008`],
  ['a configuration or key file', JSON.stringify({ server_name: 'a.test', macaroon_secret_key: SECRET })],
  ['a configuration or key file', JSON.stringify({ user_id: '@me:a.test', access_token: SECRET })],
  ['a signing key', `ed25519 a_Abcd ${SECRET}\n`],
  [
    'a key file',
    `-----BEGIN MATRIX PRIVATE KEY-----\nKey-ID: ed25519:a\n\n${SECRET}\n-----END MATRIX PRIVATE KEY-----`,
  ],
  ['a certificate', `-----BEGIN CERTIFICATE-----\n${SECRET}\n-----END CERTIFICATE-----`],
  ['a key, token or password file', `syt_${SECRET}_1a2b3c\n`],
  ['a key, token or password file', `eyJhbGciOiJIUzI1NiJ9.${SECRET}.${SECRET}`],
  ['a key, token or password file', `db.test:5432:synapse:synapse:${SECRET}`],
])('refuses %s by name, and quotes none of it (%#)', async (what, text) => {
  await expect(read(text)).rejects.toThrow(
    new RegExp(`^it is ${what}, not a list of servers. Nothing from it was stored or sent.$`),
  )
})

it.each([
  `a.test\npassword: ${SECRET}\nb.test`,
  `federation_domain_whitelist:\n  - a.test\n  - b.test`,
  `destination,retry_interval\na.test,${SECRET}\n${SECRET},5\nb.test,0`,
  JSON.stringify({ servers_in_room: ['a.test', 'b.test', `${SECRET}!`], retry_hints: { [`${SECRET}!`]: {} } }),
  JSON.stringify({ servers_in_room: ['a.test', 'b.test'], retry_hints: { 'a.test': { retry_after: SECRET } } }),
])('reads a list, and keeps what it skips out of the notices (%#)', async (text) => {
  const parsed = await read(text)
  expect(serversOf(parsed)).toEqual(['a.test', 'b.test'])
  expect(parsed.notices.join()).toContain('Line ')
  expect(parsed.notices.join()).not.toContain(SECRET.slice(0, 10))
})
