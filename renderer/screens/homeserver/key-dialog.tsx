import { Button, FileButton, Group, Stack, Text, TextInput } from '@mantine/core'
import { useRef, useState } from 'react'
import { create } from 'zustand'
import type { RoomAccount } from '../../../shared/api/rooms.ts'
import { printable } from '../../../shared/basics/text.ts'
import { call, isDesktop, offerFile } from '../../api/client.ts'
import { Callout } from '../../components/callout.tsx'
import { FormDialog } from '../../components/form-dialog.tsx'
import { useAction } from '../../components/use-action.ts'

/** A signing key that its server publishes. `name` is the path that was typed, or the name of the file. */
interface ChosenKey {
  handle: string
  name: string
  file: File | null
}

/** By server name, until the window closes. */
const useChosenKeys = create<Partial<Record<string, ChosenKey>>>(() => ({}))

export const chosenKeyOf = (serverName: string) => useChosenKeys.getState()[serverName]
export const forgetChosenKey = (serverName: string) => useChosenKeys.setState({ [serverName]: undefined })
export const useChosenKey = (serverName: string) => useChosenKeys((keys) => keys[serverName])

type KeyOwner = Pick<RoomAccount, 'homeserverId' | 'serverName'>

interface KeyPrompt extends KeyOwner {
  /** What the field is filled in with. */
  known: Pick<ChosenKey, 'name' | 'file'>
}

// `prompt` stays after the answer, so that the dialog keeps its text while it fades out.
const useDialog = create<{ prompt: KeyPrompt | null; resolve: ((isChosen: boolean) => void) | null }>(() => ({
  prompt: null,
  resolve: null,
}))

function answer(isChosen: boolean): void {
  useDialog.getState().resolve?.(isChosen)
  useDialog.setState({ resolve: null })
}

/** Resolves true once `chosenKeyOf` has a key for the server, and false if the user closes the dialog. */
export async function askForKey({ homeserverId, serverName }: KeyOwner): Promise<boolean> {
  const { settings } = await call('settings.get', null)
  const known = chosenKeyOf(serverName) ?? { name: settings.signingKeyFile ?? '', file: null }
  answer(false)
  return new Promise((resolve) => useDialog.setState({ prompt: { homeserverId, serverName, known }, resolve }))
}

const WHERE = isDesktop
  ? 'Fedlens reads the file when it signs, and never copies it.'
  : 'Type its path on the computer that runs Fedlens, or upload it. An upload is stored only encrypted, and is deleted when Fedlens stops.'

function KeyForm({ prompt }: { prompt: KeyPrompt }) {
  const { homeserverId, serverName, known } = prompt
  const [entered, setEntered] = useState(known)
  const [submitted, setSubmitted] = useState(known)
  const { name, file } = entered
  const resetPicker = useRef<() => void>(null)
  const verify = useAction(
    async () => {
      setSubmitted(entered)
      const key = file ? { handle: await offerFile(file) } : { path: name.trim() }
      const handle = await call('signingKey.verify', { homeserverId, key })
      const dialog = useDialog.getState()
      if (dialog.prompt !== prompt || dialog.resolve === null) return
      useChosenKeys.setState({ [serverName]: { handle, name, file } })
      answer(true)
    },
    { inline: true },
  )

  function pick(picked: File | null): void {
    resetPicker.current?.()
    if (picked) setEntered({ name: picked.name, file: picked })
  }

  return (
    <form
      onSubmit={(event) => {
        event.preventDefault()
        if (!verify.pending) verify.run()
      }}
    >
      <Stack gap="sm">
        <Text size="sm">With the key, Fedlens can send requests to other servers as {printable(serverName)}.</Text>
        <Group gap="xs" align="end" wrap="nowrap">
          <TextInput
            label="Signing key file"
            description="The file that signing_key_path names in homeserver.yaml"
            placeholder="/path/to/example.org.signing.key"
            value={name}
            onChange={(event) => setEntered({ name: event.currentTarget.value, file: null })}
            spellCheck={false}
            required
            withAsterisk={false}
            flex={1}
            data-autofocus
          />
          <FileButton resetRef={resetPicker} onChange={pick}>
            {(props) => (
              <Button {...props} variant="default">
                {isDesktop ? 'Choose…' : 'Upload…'}
              </Button>
            )}
          </FileButton>
        </Group>
        <Text size="xs" c="dimmed">
          {WHERE}
        </Text>
        {verify.error && submitted === entered && (
          <Callout state="error" title="This key cannot be used">
            {verify.error.message}
          </Callout>
        )}
        <Group gap="xs" justify="flex-end">
          <Button variant="default" onClick={() => answer(false)}>
            Cancel
          </Button>
          <Button type="submit" loading={verify.pending}>
            Use this key
          </Button>
        </Group>
      </Stack>
    </form>
  )
}

/** Mounted once, by the shell. */
export function KeyDialog() {
  const { prompt, resolve } = useDialog()
  const title = prompt && `Signing key of ${printable(prompt.serverName)}`
  return (
    <FormDialog opened={resolve !== null} onClose={() => answer(false)} title={title}>
      {prompt && <KeyForm key={prompt.serverName} prompt={prompt} />}
    </FormDialog>
  )
}
