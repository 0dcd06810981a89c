import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { runCli, startCli } from '../../support/cli.ts'
import { lacks, programs } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'

const AS_USER = ['unshare', '--map-user=1000', '--map-group=1000']
const AS_ROOT = ['unshare', '--map-root-user']

/** The limit is the new namespace's own, and changes nothing outside it. */
const DENY = 'echo 0 >/proc/sys/user/max_user_namespaces && exec setpriv --ambient-caps=-all --inh-caps=-all "$@"'
const WITHOUT_NAMESPACES = [...AS_USER, '--keep-caps', 'sh', '-c', DENY, '-']

describe.skipIf(lacks("The sandbox's abort", 'unshare', 'electron'))('where user namespaces are denied', () => {
  it('says why the real Electron aborted, gives remedies with its real paths, and serves', async () => {
    const dist = path.dirname(realpathSync(programs.electron.path))
    const link = path.join(scratchDir(), 'linked')
    symlinkSync(dist, link)
    // It aborts before it looks for the display.
    const app = startCli([], {
      wrapper: WITHOUT_NAMESPACES,
      env: { DISPLAY: ':none', ELECTRON_OVERRIDE_DIST_PATH: link },
    })
    await app.printed(/Press Ctrl-C/)
    const { code, stdout, stderr } = await app.stop()
    expect(stderr).toMatch(/FATAL.*sandbox/)
    expect(stderr).toContain('user.max_user_namespaces is 0')
    expect(stderr).toMatch(new RegExp(`sudo chmod 4755 '?${RegExp.escape(dist)}/chrome-sandbox`))
    expect(stderr).toContain('fedlens --no-sandbox')
    expect([code, stdout]).toEqual([0, expect.stringMatching(/^http:\/\/127\.0\.0\.1/)])
  })
})

describe.skipIf(lacks('Turning the sandbox off', 'unshare'))('the sandbox', () => {
  it.each([
    { who: 'a user', wrapper: WITHOUT_NAMESPACES, args: [], switches: '', says: /^$/ },
    {
      who: 'a user who asks',
      wrapper: AS_USER,
      args: ['--no-sandbox'],
      switches: '--no-sandbox',
      says: /as you asked/,
    },
    { who: 'root', wrapper: AS_ROOT, args: [], switches: '--no-sandbox', says: /no sandbox for root/ },
  ])('is never off in silence: $who', async ({ wrapper, args, switches, says }) => {
    const dist = path.join(scratchDir(), 'dist')
    mkdirSync(dist)
    writeFileSync(path.join(dist, 'electron'), '#!/bin/sh\nshift\necho "switches: $*"\n', { mode: 0o755 })
    const result = await runCli(args, { wrapper, env: { DISPLAY: ':none', ELECTRON_OVERRIDE_DIST_PATH: dist } })
    expect(result).toMatchObject({ code: 0, stdout: `switches: ${switches}\n`, stderr: expect.stringMatching(says) })
  })
})
