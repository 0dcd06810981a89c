import { Button, Group, Textarea } from '@mantine/core'
import { FolderOpen } from 'lucide-react'
import { useState } from 'react'
import { Panel } from '../../components/panel.tsx'
import { chooseFile, openText } from './store.ts'

export function PasteForm() {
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
