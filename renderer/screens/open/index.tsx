import { Button, Group, Progress, Textarea } from '@mantine/core'
import { FolderOpen } from 'lucide-react'
import { Fragment, useState } from 'react'
import { plural, printable } from '../../../shared/basics/text.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { ErrorState } from '../../components/placeholders.tsx'
import { LogPreview } from './log-preview.tsx'
import { ServersPreview } from './servers-preview.tsx'
import { chooseFile, closeFile, openText, useOpened } from './store.ts'
import classes from './open.module.css'

export default function OpenScreen() {
  const opened = useOpened((state) => state.opened)
  if (opened.status === 'none') {
    return (
      <Page title="Open" answer="Drop a file anywhere, choose one, or paste its text." narrow>
        <PasteForm />
        <Formats />
      </Page>
    )
  }

  const [first, ...more] = opened.names
  const name = printable(more.length > 0 ? `${first} and ${plural(more.length, 'more', 'more')}` : first)
  switch (opened.status) {
    case 'reading':
      return (
        <Page title={name} answer="Reading…" narrow>
          <Group>
            <Progress flex={1} value={100 * opened.share} aria-label="Share of the file read" />
            <Button variant="default" size="xs" onClick={closeFile}>
              Cancel
            </Button>
          </Group>
        </Page>
      )
    case 'failed':
      return (
        <Page title={name} narrow>
          <Panel>
            <ErrorState title="Fedlens could not read this" error={opened.error} />
            <Group justify="center" gap="xs" mb="lg">
              <Button size="xs" onClick={chooseFile}>
                Choose another file…
              </Button>
              <Button size="xs" variant="default" onClick={closeFile}>
                Paste text
              </Button>
            </Group>
          </Panel>
          <Formats />
        </Page>
      )
    case 'parsed':
      return opened.parsed.kind === 'log' ? (
        <LogPreview name={name} {...opened.parsed} />
      ) : (
        <ServersPreview name={name} {...opened.parsed} />
      )
  }
}

function PasteForm() {
  const [text, setText] = useState('')
  return (
    <Panel>
      <Textarea
        aria-label="Text to read"
        placeholder={'example.org\n@someone:example.com\nhttps://matrix.example.net:8448'}
        rows={10}
        autoFocus
        spellCheck={false}
        styles={{ input: { fontFamily: 'var(--mantine-font-family-monospace)' } }}
        value={text}
        onChange={(event) => setText(event.currentTarget.value)}
      />
      <Group justify="space-between" mt="sm">
        <Button variant="default" leftSection={<FolderOpen size={15} aria-hidden />} onClick={chooseFile}>
          Choose a file…
        </Button>
        <Button disabled={text.trim() === ''} onClick={() => openText(text)}>
          Read this text
        </Button>
      </Group>
    </Panel>
  )
}

const FORMATS = {
  'A list': 'Server names, Matrix IDs or URLs, by line or comma.',
  'A room':
    'A /send_join response with its retry hints, /members, /sync, /state, or a chat that Element exported as JSON.',
  Destinations: "Synapse's table as CSV, TSV, psql or sqlite3 output, or saved admin API JSON.",
  'A Synapse log': 'Pasted lines, one or more files, or a folder of rotated or worker logs.',
  'A recording': 'A sweep that Fedlens exported.',
}

function Formats() {
  return (
    <Panel title="What Fedlens reads">
      <dl className={classes.formats}>
        {Object.entries(FORMATS).map(([name, description]) => (
          <Fragment key={name}>
            <dt>{name}</dt>
            <dd>{description}</dd>
          </Fragment>
        ))}
      </dl>
    </Panel>
  )
}
