import { createHash } from 'node:crypto'
import { existsSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { shellQuote } from '../../../shared/basics/text.ts'

/** Reads one of the kernel's files. Null where it is absent. */
type ReadSetting = (file: string) => string | null

const readSetting: ReadSetting = (file) => {
  try {
    return readFileSync(file, 'utf8').trim()
  } catch {
    return null
  }
}

/** What Chromium prints when it can use neither a user namespace nor its setuid helper. */
const ABORT_MESSAGES = [
  /The SUID sandbox helper binary was found, but is not configured correctly/,
  /No usable sandbox/,
  /Failed to move to new namespace/,
  /The setuid sandbox is not running as root/,
  /FATAL:\S*credentials\.cc/,
]

export const isSandboxAbort = (stderr: string) => ABORT_MESSAGES.some((pattern) => pattern.test(stderr))

function appArmorProfile(binary: string): string[] {
  // A clone and an install each need a profile of their own.
  const name = `fedlens-${createHash('sha256').update(binary).digest('hex').slice(0, 8)}`
  const literal = binary.replace(/[\\"*?[\]{}^]/g, '\\$&')
  return [
    `sudo tee /etc/apparmor.d/${name} <<'END'`,
    'abi <abi/4.0>,',
    'include <tunables/global>',
    `profile ${name} "${literal}" flags=(unconfined) {`,
    '  userns,',
    '}',
    'END',
    `sudo apparmor_parser --replace /etc/apparmor.d/${name}`,
  ]
}

/** Commands are not indented, so that they can be pasted: a here-document ends only at the start of a line. */
const step = (words: string, commands: string[]) => [words, '', ...commands, '']

interface NamespaceRestriction {
  when: (read: ReadSetting) => boolean
  cause: string
  remedy: (binary: string) => string[]
  /** The setuid helper is subject to the same limit, or has no way to become root. */
  stopsHelper?: boolean
}

/** The first match wins. AppArmor is last, because a profile would not lift the others. */
const RESTRICTIONS: NamespaceRestriction[] = [
  {
    when: (read) => read('/proc/sys/user/max_user_namespaces') === '0',
    cause: 'this system allows none (user.max_user_namespaces is 0)',
    remedy: () =>
      step('Allow them, for every program. To keep the setting, put it in /etc/sysctl.d too:', [
        'sudo sysctl user.max_user_namespaces=10000',
      ]),
  },
  {
    when: (read) => read('/proc/sys/kernel/unprivileged_userns_clone') === '0',
    cause: 'this system allows them only to root (kernel.unprivileged_userns_clone is 0)',
    remedy: () =>
      step('Allow them, for every program. To keep the setting, put it in /etc/sysctl.d too:', [
        'sudo sysctl kernel.unprivileged_userns_clone=1',
      ]),
  },
  {
    when: (read) => ['/.dockerenv', '/run/.containerenv'].some((file) => read(file) !== null),
    cause: 'this is a container, which usually forbids them',
    remedy: () => [
      'Start the container with a seccomp profile that allows user namespaces, or run Fedlens outside it.',
    ],
    stopsHelper: true,
  },
  {
    when: (read) => read('/proc/sys/kernel/apparmor_restrict_unprivileged_userns') === '1',
    cause: 'AppArmor allows them only to programs with a profile, as on Ubuntu 24.04 and later',
    remedy: (binary) => step('Give this one program a profile, then run Fedlens again:', appArmorProfile(binary)),
  },
]

function helperRemedy(binary: string, lead: string, read: ReadSetting): string[] {
  const helper = path.join(path.dirname(binary), 'chrome-sandbox')
  const canBecomeRoot = !/^NoNewPrivs:\s*1/m.test(read('/proc/self/status') ?? '')
  if (!canBecomeRoot || !existsSync(helper)) return []
  return step(`${lead} Chromium's setuid helper build the sandbox:`, [
    `sudo chown root:root ${shellQuote(helper)}`,
    `sudo chmod 4755 ${shellQuote(helper)}`,
  ])
}

/** Why the sandbox aborted and how to fix it. AppArmor knows a program by its real path, so `binary` is that. */
export function sandboxAdvice(binary: string, read = readSetting): string[] {
  const restriction = RESTRICTIONS.find(({ when }) => when(read))
  const cause = restriction?.cause ?? 'Fedlens cannot tell why none could be created'
  return [
    `Chromium's sandbox could not start. It needs user namespaces, and ${cause}.`,
    ...(restriction?.remedy(binary) ?? []),
    ...(restriction?.stopsHelper ? [] : helperRemedy(binary, restriction ? 'Or let' : 'Let', read)),
    'To run without the sandbox and its protection, use fedlens --no-sandbox (in a clone, npm start -- --no-sandbox).',
  ]
}
