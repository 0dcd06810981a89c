import { Button } from '@mantine/core'
import { FileInput, ScrollText, Server } from 'lucide-react'
import { Link } from 'wouter'
import { useCommand } from '../../api/queries.ts'
import { Page } from '../../components/page.tsx'
import { useAction } from '../../components/use-action.ts'
import { chooseFile, openSampleLog } from '../open/store.ts'
import { startDemo } from '../sweeps/sweep-commands.ts'
import { CheckForm } from './check-form.tsx'
import { NeedsAttention } from './needs-attention.tsx'
import { RecentSweeps } from './recent-sweeps.tsx'
import { TaskCard } from './task-card.tsx'
import classes from './start.module.css'

export default function StartScreen() {
  const demo = useAction(startDemo)
  const sample = useAction(openSampleLog)
  const isConnected = useCommand('homeservers.list', null).data?.some(({ realm }) => realm === 'own') ?? false

  return (
    <Page title="Start" answer="Find out why federation is broken, when it will be retried, and what to do now.">
      <CheckForm />
      <NeedsAttention />
      <div className={classes.ways}>
        <TaskCard
          icon={Server}
          title="Who is not getting my messages?"
          text="See whom your Synapse owes messages, reset those that answer again, and follow their catch-up."
        >
          <Button component={Link} href="/homeserver" variant="default" size="xs">
            {isConnected ? 'Open my homeserver' : 'Connect a homeserver'}
          </Button>
        </TaskCard>
        <TaskCard
          icon={ScrollText}
          title="What does this log mean?"
          text="Drop a Synapse log anywhere in this window, to see what fails and whose fault it is."
        >
          <Button variant="default" size="xs" onClick={chooseFile}>
            Open a log…
          </Button>
          <Button variant="default" size="xs" onClick={() => sample.run()}>
            Try a sample
          </Button>
        </TaskCard>
        <TaskCard
          icon={FileInput}
          title="Who in this room answers?"
          text="Drop or paste a list of servers or a /send_join response, to try every server in it."
        >
          <Button variant="default" size="xs" onClick={chooseFile}>
            Open a file…
          </Button>
          <Button variant="default" size="xs" loading={demo.pending} onClick={() => demo.run()}>
            Try the demo
          </Button>
        </TaskCard>
      </div>
      <RecentSweeps />
    </Page>
  )
}
