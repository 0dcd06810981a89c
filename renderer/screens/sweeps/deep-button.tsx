import { Button, Stack } from '@mantine/core'
import { Microscope } from 'lucide-react'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { confirm } from '../../components/confirm.tsx'
import { useAction } from '../../components/use-action.ts'
import { navigateAfter } from '../../shell/hash-location.ts'
import { sweepPath } from './paths.ts'

const EXPLANATION = (
  <Stack gap="xs">
    <div>
      A server can accept messages while nobody can join its rooms. A deep sweep finds such servers. It also tests each
      server&apos;s other addresses, its keys, the routes that joins and invites use, and the proxy in front of it.
    </div>
    <div>
      A deep sweep sends about 30 harmless requests to each server, so it takes about five times as long. Servers that
      are not due for a retry are skipped.
    </div>
  </Stack>
)

/** Says what a deep sweep adds, then starts one and shows it. */
export function DeepButton({ start }: { start: () => Promise<Sweep> }) {
  const examine = useAction(() => navigateAfter(start(), sweepPath))
  async function ask() {
    if (await confirm({ title: 'Examine these servers deeply?', message: EXPLANATION, action: 'Start deep sweep' }))
      examine.run()
  }
  return (
    <Button
      size="xs"
      variant="default"
      leftSection={<Microscope size={13} aria-hidden />}
      loading={examine.pending}
      onClick={() => void ask()}
    >
      Examine deeply
    </Button>
  )
}
