import { Button, Group, Progress } from '@mantine/core'
import { plural, printable } from '../../../shared/basics/text.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { ErrorState } from '../../components/placeholders.tsx'
import { Formats } from './formats.tsx'
import { LogPreview } from './log-preview.tsx'
import { PasteForm } from './paste-form.tsx'
import { ServersPreview } from './servers-preview.tsx'
import { chooseFile, closeFile, useOpened } from './store.ts'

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

  const [first, ...more] = opened.files
  const name = printable(more.length > 0 ? `${first.name} and ${plural(more.length, 'more', 'more')}` : first.name)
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
            <ErrorState title="Fedlens could not use this" error={opened.error} />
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
    case 'understood':
      return opened.reading.kind === 'log' ? (
        <LogPreview name={name} {...opened.reading} />
      ) : (
        <ServersPreview name={name} {...opened.reading} />
      )
  }
}
