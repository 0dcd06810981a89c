import { onTestFinished } from 'vitest'
import { checkServer } from '../../electron/features/check/check.ts'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { checkJson } from '../../shared/findings/json.ts'
import { testContext } from './context.ts'

/** A step timeout that no healthy server has to beat, however busy the machine. */
export const PATIENT_SECONDS = 60

/** A lab and a context that reaches it, both closed when the test ends. `check` takes settings for that one check. */
export async function labChecker(servers = [], contextOptions = {}) {
  const lab = await startLab(servers)
  onTestFinished(() => lab.close())
  const context = testContext({ ...contextOptions, flags: { ...lab.settings, timeoutSeconds: PATIENT_SECONDS } })
  return {
    lab,
    context,
    check: (name, settings, depth) => checkServer(context, name, { settings, depth }).then(checkJson),
  }
}

/** A report's errors and warnings, in order, as "severity code". */
export function problemsOf({ findings }) {
  return findings.filter(({ severity }) => severity !== 'info').map(({ severity, code }) => `${severity} ${code}`)
}

export const findingIn = ({ findings }, code) => findings.find((finding) => finding.code === code)

/** Settings that sign requests with a made-up key. Lab servers take any well-formed signature on trust. */
export function labSigning(lab) {
  return { origin: 'origin.test', signingKeyFile: lab.write('signing.key', `ed25519 a_test ${'A'.repeat(43)}\n`) }
}
