import { onTestFinished } from 'vitest'
import { MatrixNetwork } from '../../electron/core/probe/matrix-network.ts'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { DEFAULT_SETTINGS } from '../../shared/app/settings.ts'

/** A lab that closes with the test, and what it sees. `network` reaches it, with patience for a busy machine. */
export async function labOf(...servers) {
  const lab = await startLab(servers)
  onTestFinished(() => lab.close())
  const network = (settings, surroundings) =>
    new MatrixNetwork({ ...DEFAULT_SETTINGS, timeoutSeconds: 60, ...lab.settings, ...settings }, surroundings)
  return { lab, seen: lab.record(), network }
}

export const numbered = (count, rest = {}) =>
  Array.from({ length: count }, (_, index) => ({ name: `s${index}.test`, ...rest }))

export const targetsOf = (servers) => servers.map(({ name, hintMs = 0 }) => ({ server: name, hintMs }))

export const listOf = (servers) => servers.map(({ name }) => name).join('\n')

/** A lab `intercept` that answers one path itself. */
export const onPath = (part, reply) => (request) =>
  request.path.includes(part) ? (typeof reply === 'function' ? reply() : reply) : undefined
