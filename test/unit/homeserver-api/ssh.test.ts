import { describe, expect, it } from 'vitest'
import { sshFailure } from '../../../electron/core/homeserver-api/ssh/failures.ts'
import { SshTunnel } from '../../../electron/core/homeserver-api/ssh/tunnel.ts'
import { plainHttpWarning, readSshHost } from '../../../shared/homeserver/homeserver.ts'

describe('an SSH host', () => {
  it.each([
    [' matrix\n', 'matrix'],
    ['Prod_1.example.org', 'Prod_1.example.org'],
    ['first.last@corp.example@10.0.0.1', 'first.last@corp.example@10.0.0.1'],
    ['root@2001:db8::1', 'root@2001:db8::1'],
    ['ssh://root@example.org:2222/', 'ssh://root@example.org:2222'],
    ['root@example.org:2222', 'ssh://root@example.org:2222'],
    ['[2001:db8::1]:2222', 'ssh://[2001:db8::1]:2222'],
  ])('reads %j', (text, host) => {
    expect(readSshHost(text)).toBe(host)
    expect(readSshHost(host)).toBe(host)
  })

  it.each([
    '',
    '-V',
    'me@-V',
    'ssh://-V',
    '-V@host',
    'host -p 22',
    'a\nb',
    'a;b',
    '$a',
    "a'b",
    '%h',
    'me:hunter2@host',
  ])('refuses %j', (text) => expect(() => readSshHost(text)).toThrow(/^That is not an SSH host(?!.*hunter2)/))
})

it('gives ssh no place to forward to but a host name', async () => {
  const tunnel = new SshTunnel({ host: 'box', timeoutMs: 1000 })
  tunnel.close()
  await expect(tunnel.connect({ host: '${home}.test', port: 80 })).rejects.toThrow('is not a host name')
})

it("keeps a server's banner as text, and off the line that contains a command", () => {
  const said = `${'filler\n'.repeat(100)}\x1b[2Jwelcome\r\nme@box: Permission denied (publickey).\r\n`
  const [text, ...rest] = sshFailure('It failed.', said, 'box', false).message.split('\n')
  expect(text).toContain('ssh said: "filler \\u001b[2Jwelcome me@box: Permission denied (publickey)."')
  expect(rest).toEqual(['ssh box'])
})

it('warns of plain HTTP only where it leaves the SSH host', () => {
  expect(plainHttpWarning('http://localhost:8008', 'box')).toBeNull()
  expect(plainHttpWarning('http://10.0.0.5:8008', 'box')).toContain('beyond the SSH host')
})
