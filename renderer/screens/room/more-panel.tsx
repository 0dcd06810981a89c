import { Button, FileButton } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { printable } from '../../../shared/basics/text.ts'
import type { More, RoomReport } from '../../../shared/rooms/report.ts'
import { NOT_TESTED } from '../../../shared/rooms/wording.ts'
import { isDesktop, offerFile } from '../../api/client.ts'
import { Panel } from '../../components/panel.tsx'
import { useAction } from '../../hooks/use-action.ts'
import { SignInDialog } from './account-menu.tsx'
import classes from './room.module.css'
import { startRun, useKeyFiles, type Subject } from './store.ts'

/** A browser gives a file's content, which would have to be copied. The key is only ever read where it lies. */
export function KeyButton({ subject, isPrimary = false }: { subject: Subject; isPrimary?: boolean }) {
  const variant = isPrimary ? 'filled' : 'default'
  const choose = useAction(async (file: File | null) => {
    if (!file) return
    useKeyFiles.setState({ [subject.account.serverName]: await offerFile(file) })
    startRun(subject)
  })
  if (!isDesktop) {
    return (
      <Button component={Link} href="/settings" size="xs" variant={variant}>
        Name the key in Settings
      </Button>
    )
  }
  return (
    <FileButton onChange={choose.run} inputProps={{ 'aria-label': 'Signing key' }}>
      {(props) => (
        <Button {...props} size="xs" variant={variant}>
          Choose the signing key…
        </Button>
      )}
    </FileButton>
  )
}

function AdminButton({ isPrimary }: { isPrimary: boolean }) {
  const [opened, dialog] = useDisclosure()
  return (
    <>
      <Button size="xs" variant={isPrimary ? 'filled' : 'default'} onClick={dialog.open}>
        Sign in as an admin…
      </Button>
      <SignInDialog opened={opened} onClose={dialog.close} />
    </>
  )
}

interface Props {
  subject: Subject
  report: RoomReport
  /** The test that is the next step. */
  primary: More['needs'] | null
}

/** What was not tested, each with the control that tests it. */
export function MorePanel({ subject, report: { more }, primary }: Props) {
  if (more.length === 0) return null
  const controls: Record<More['needs'], ReactNode> = {
    key: <KeyButton subject={subject} isPrimary={primary === 'key'} />,
    admin: <AdminButton isPrimary={primary === 'admin'} />,
    sweep: (
      <Button
        size="xs"
        variant={primary === 'sweep' ? 'filled' : 'default'}
        onClick={() => startRun(subject, { sweeps: true })}
      >
        Sweep the room
      </Button>
    ),
  }
  return (
    <Panel title={NOT_TESTED} flush>
      {more.map(({ needs, adds }) => (
        <div key={needs} className={classes.more}>
          <span>{printable(adds.replaceAll('\n', ' '))}</span>
          {controls[needs]}
        </div>
      ))}
    </Panel>
  )
}
