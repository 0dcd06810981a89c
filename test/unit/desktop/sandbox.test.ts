import { mkdirSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { isSandboxAbort, sandboxAdvice } from '../../../electron/cli/window/sandbox.ts'
import { scratchDir } from '../../support/scratch.ts'

const UBUNTU = {
  '/proc/sys/kernel/apparmor_restrict_unprivileged_userns': '1',
  '/proc/sys/kernel/unprivileged_userns_clone': '1',
  '/proc/sys/user/max_user_namespaces': '63000',
  '/proc/self/status': 'Name:\tnode\nNoNewPrivs:\t0',
}

function adviceOn(system, folderName = 'dist') {
  const folder = path.join(scratchDir(), folderName)
  mkdirSync(folder)
  writeFileSync(path.join(folder, 'chrome-sandbox'), '')
  return { folder, text: sandboxAdvice(path.join(folder, 'electron'), (file) => system[file] ?? null).join('\n') }
}

it.each([
  [
    '[1:1/1.1:FATAL:sandbox/linux/suid/client/setuid_sandbox_host.cc:166] The SUID sandbox helper binary was found, but is not configured correctly.',
    true,
  ],
  ['[1:1/1.1:FATAL:zygote_host_impl_linux.cc(126)] No usable sandbox! Update your kernel', true],
  ['[1:1/1.1:FATAL:credentials.cc(127)] Check failed: . : Permission denied (13)', true],
  ['Failed to move to new namespace: PID namespaces supported, Network namespace supported, but failed', true],
  ['[1:1/1.1:ERROR:ozone_platform_x11.cc(245)] Missing X server or $DISPLAY', false],
  ['[1:1/1.1:WARNING:sandbox_linux.cc(430)] InitializeSandbox() called with multiple threads', false],
])("tells the sandbox's abort from other output: %s", (line, expected) => {
  expect(isSandboxAbort(line)).toBe(expected)
})

// Its paths are Linux's.
describe.skipIf(process.platform === 'win32')('the advice', () => {
  it('gives Ubuntu a profile for that one program, and the setuid helper', () => {
    const { folder, text } = adviceOn(UBUNTU)
    const [, name] = /^sudo tee \/etc\/apparmor\.d\/(\S+) <<'END'$/m.exec(text)
    expect(text).toContain(`profile ${name} "${folder}/electron" flags=(unconfined) {\n  userns,\n}\nEND\n`)
    expect(text).toContain(`sudo apparmor_parser --replace /etc/apparmor.d/${name}\n`)
    expect(text).toContain(`sudo chown root:root ${folder}/chrome-sandbox\nsudo chmod 4755 ${folder}/chrome-sandbox`)
    expect(text).not.toContain('sysctl')
    expect(adviceOn(UBUNTU).text).not.toContain(name)
  })

  it('keeps an odd path literal, for the shell and for AppArmor', () => {
    const { text } = adviceOn(UBUNTU, `it's [a] *`)
    expect(text).toContain(String.raw`/it's \[a\] \*/electron"`)
    expect(text).toContain(String.raw`/it'\''s [a] */chrome-sandbox'`)
  })

  it.each([
    [{ '/proc/sys/kernel/unprivileged_userns_clone': '0' }, 'sudo sysctl kernel.unprivileged_userns_clone=1'],
    [{ '/proc/sys/user/max_user_namespaces': '0' }, 'sudo sysctl user.max_user_namespaces='],
    [{ '/.dockerenv': '' }, 'this is a container'],
    [{ '/run/.containerenv': '' }, 'this is a container'],
    [{ '/proc/sys/kernel/apparmor_restrict_unprivileged_userns': '0' }, 'Fedlens cannot tell why'],
  ])('offers no profile where one would not help: %j', (settings, words) => {
    const { text } = adviceOn({ ...UBUNTU, ...settings })
    expect(text).toContain(words)
    expect(text).not.toMatch(/apparmor/i)
  })

  it.each([{ '/.dockerenv': '' }, { '/proc/self/status': 'Name:\tnode\nNoNewPrivs:\t1' }])(
    'offers no setuid helper where it could not work: %j',
    (settings) => expect(adviceOn({ ...UBUNTU, ...settings }).text).not.toContain('chmod'),
  )
})
