import { Button } from '@mantine/core'
import { FileInput, FlaskConical, Server } from 'lucide-react'
import { Link } from 'wouter'
import { Page } from '../../components/page.tsx'
import { useAction } from '../../hooks/use-action.ts'
import { useCommand } from '../../hooks/use-command.ts'
import { chooseFile } from '../open/choose-file.ts'
import { closeFile } from '../open/store.ts'
import { startDemo } from '../sweeps/sweep-commands.ts'
import { CheckForm } from './check-form.tsx'
import { NeedsAttention } from './needs-attention.tsx'
import { RecentSweeps } from './recent-sweeps.tsx'
import classes from './start.module.css'
import { WayIn } from './way-in.tsx'

export default function StartScreen() {
  const demo = useAction(startDemo)
  const isConnected = useCommand('homeservers.list', null).data?.some(({ realm }) => realm === 'own') ?? false

  return (
    <Page title="Start" answer="Find out why federation is broken, when it will be retried, and what to do now.">
      <CheckForm />
      <NeedsAttention />
      <div className={classes.ways}>
        <WayIn
          icon={Server}
          title="Who is not getting my messages?"
          text="See whom your Synapse owes messages, reset those that answer again, and follow their catch-up."
        >
          <Button component={Link} href="/homeserver" variant="default" size="xs">
            {isConnected ? 'Open my homeserver' : 'Connect a homeserver'}
          </Button>
        </WayIn>
        <WayIn
          icon={FileInput}
          title="Who in this room answers?"
          text="Drop a list of servers, a /send_join response or a Synapse log anywhere in this window."
        >
          <Button variant="default" size="xs" onClick={chooseFile}>
            Open a file…
          </Button>
          <Button component={Link} href="/open" variant="default" size="xs" onClick={closeFile}>
            Paste text
          </Button>
        </WayIn>
        <WayIn
          icon={FlaskConical}
          title="What does a sweep look like?"
          text="Sweep a few hundred lab servers, some of them broken. Nothing leaves this computer."
        >
          <Button variant="default" size="xs" loading={demo.pending} onClick={() => demo.run()}>
            Try the demo
          </Button>
        </WayIn>
      </div>
      <RecentSweeps />
    </Page>
  )
}
