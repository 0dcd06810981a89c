import { execFileSync } from 'node:child_process'
import { Command } from 'commander'
import { describe, expect, it, vi } from 'vitest'
import { addCommonFlags, invocationOf } from '../../../electron/cli/flags.ts'
import { addHomeserverFlags } from '../../../electron/cli/sign-in-flags.ts'
import { commandOf, labelCommand, NO_FLAGS } from '../../../shared/report/command.ts'
import { understandRoom } from '../../../shared/room/reference.ts'

function given(flags, adminOf = null) {
  const command = addHomeserverFlags(addCommonFlags(new Command())).option('--demo')
  return { ...invocationOf(command.parse(flags.split(' '), { from: 'user' })), adminOf, savedLogins: [] }
}

const lineOf = (action, from) => commandOf(action, from).line.replace(/^fedlens /, '')

const SIGN_IN = '--homeserver a.test --ssh host --user me'
const check = { command: 'check', server: 'b.test' }
const between = { command: 'between', own: 'a.test', other: 'b.test' }
const room = { command: 'room', room: '!r:b.test', via: [] }
const behind = { command: 'behind', homeserver: 'a.test' }

describe.skipIf(process.platform === 'win32')('a command', () => {
  it('keeps the network and the data folder, and drops what was meant for one run', () => {
    const kept = '--dns 192.0.2.1 --ca /ca.pem --allow-private --connect-to a:1:b:2 --connect-to :::3 --data-dir /d'
    expect(lineOf(check, given(`${kept} --json --ignore-backoff ${SIGN_IN}`))).toBe(`check b.test ${kept}`)
  })

  it('keeps only the data folder in the demo', () => {
    expect(lineOf(room, given('--demo --dns 192.0.2.1 --data-dir /d'))).toBe("room '!r:b.test' --data-dir /d --demo")
  })

  it("contains neither the proxy's password nor a token from the homeserver's URL", () => {
    vi.spyOn(process.stderr, 'write').mockReturnValueOnce(true)
    const from = given('--proxy http://me:hunter2@proxy.test:3128 --homeserver https://a.test/?access_token=hunter2')
    expect(lineOf(room, from)).toBe("room '!r:b.test' --homeserver https://a.test/ --proxy 'http://me@proxy.test:3128'")
  })

  it('keeps a sign-in only where the command accepts it', () => {
    const [admin, user] = [given(SIGN_IN, 'A.test'), given(SIGN_IN)]
    expect(lineOf(between, admin)).toBe(`between a.test b.test ${SIGN_IN}`)
    expect(lineOf(between, user)).toBe('between a.test b.test')
    expect(lineOf(between, { ...user, userOf: 'a.test' })).toBe(`between a.test b.test ${SIGN_IN}`)
    expect(lineOf({ ...between, own: 'c.test' }, admin)).toBe('between c.test b.test')
    expect(lineOf(behind, admin)).toBe(`destinations behind ${SIGN_IN}`)
    expect(lineOf(room, user)).toBe(`room '!r:b.test' ${SIGN_IN}`)
  })

  it('needs no sign-in flags for a homeserver whose sign-in is saved', () => {
    const withSaved = (...savedLogins) => ({ ...NO_FLAGS, savedLogins })
    expect(lineOf(behind, withSaved('a.test'))).toBe('destinations behind')
    expect(lineOf(room, withSaved('a.test'))).toBe("room '!r:b.test'")
    expect(lineOf(behind, withSaved('a.test', 'c.test'))).toBe('destinations behind --homeserver a.test')
    expect(lineOf(behind, withSaved('c.test'))).toBe(
      'destinations behind --homeserver URL --token-file ADMIN_TOKEN_FILE',
    )
  })

  it('signs in again, as an admin, where the saved sign-in is not enough', () => {
    const saved = { savedLogins: ['a.test'], savedLogin: { hasKey: false }, signIn: { address: [], credentials: [] } }
    const user = { ...NO_FLAGS, ...saved, userOf: 'a.test' }
    expect(lineOf({ ...room, with: 'admin' }, user)).toBe("login a.test && fedlens room '!r:b.test'")
    expect(lineOf(behind, user)).toBe('login a.test && fedlens destinations behind')
    expect(lineOf({ ...behind, homeserver: 'c.test' }, user)).toContain('ADMIN_TOKEN_FILE')
  })

  it('leaves a placeholder for what it cannot know, and says so', () => {
    const blanksOf = (action, from) => commandOf(action, from).placeholders
    expect(blanksOf({ ...room, with: 'admin' }, given(SIGN_IN))).toEqual(['ADMIN_TOKEN_FILE'])
    expect(blanksOf({ ...behind, homeserver: 'b.test' }, given(SIGN_IN, 'a.test'))).toEqual(['URL', 'ADMIN_TOKEN_FILE'])
    expect(blanksOf(room, given('--homeserver a.test --token-file /dev/fd/63'))).toEqual(['TOKEN_FILE'])
    expect(blanksOf({ ...check, server: '--allow-private' }, NO_FLAGS)).toEqual(['YOUR_SERVER'])
    expect(labelCommand('Next', commandOf(room, NO_FLAGS))).toBe(
      "Next (fill in URL and TOKEN_FILE): fedlens room '!r:b.test' --homeserver URL --token-file TOKEN_FILE",
    )
  })

  it('keeps a key only where the command can sign with it', () => {
    const [both, keyAlone] = [given('--origin a.test --signing-key /k'), given(`${SIGN_IN} --signing-key /k`, 'a.test')]
    expect(lineOf(check, both)).toBe('check b.test --origin a.test --signing-key /k')
    expect(lineOf({ ...check, server: 'a.test' }, both)).toBe('check a.test')
    expect(lineOf(behind, keyAlone)).toBe(`destinations behind ${SIGN_IN}`)
    expect(lineOf(room, keyAlone)).toBe(`room '!r:b.test' ${SIGN_IN} --signing-key /k`)
  })

  it('resets a destination that is an address, under its own name', () => {
    const reset = { command: 'reset', homeserver: 'a.test', servers: ['2130706946:443', '[::1]:8448'] }
    expect(lineOf(reset, given('--demo'))).toBe(
      "destinations reset 2130706946:443 '[::1]:8448' --yes --homeserver a.test --demo",
    )
  })

  it('passes an untrusted room ID and event ID through a shell unchanged', () => {
    const [id, eventId] = ['!x`\'"$(id);<b>:evil.test', "$'a`id`"]
    const { line } = commandOf({ ...room, room: id, eventId }, given('--demo'))
    const script = `fedlens() { printf '%s\\n' "$@"; }; ${line}`
    const [, link, , event] = execFileSync('sh', ['-c', script], { encoding: 'utf8' }).split('\n')
    expect([understandRoom(link).room, event]).toEqual([id, eventId])
  })
})
