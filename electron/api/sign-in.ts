import type { SignIn } from '../../shared/api/homeservers.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import { isSameAddress } from '../../shared/homeserver/homeserver.ts'
import type { Context } from '../core/app/context.ts'
import { homeserverStore } from '../core/store/homeservers.ts'
import type { SignInRequest } from '../features/homeserver/connected-homeservers.ts'
import type { Credentials } from '../features/homeserver/session.ts'
import { offeredFiles } from './inputs.ts'

/** Reads the window's sign-in form. An empty SSH host means no SSH. */
export function signInRequestFrom(context: Context, input: SignIn): SignInRequest {
  const target = { address: input.address.trim(), sshHost: input.sshHost?.trim() || null }
  const credentials = credentialsFrom(context, input.credentials, target)
  return { ...target, credentials, serverName: input.serverName ?? null }
}

function credentialsFrom(
  context: Context,
  credentials: SignIn['credentials'],
  { address, sshHost }: Pick<SignInRequest, 'address' | 'sshHost'>,
): Credentials {
  switch (credentials.kind) {
    case 'token':
    case 'password':
      return credentials
    case 'token-file': {
      const files = context.use(offeredFiles)
      const { path: file, unseal } = files.get(credentials.file)
      // An upload has no path to store, so it is treated as a pasted token.
      return unseal
        ? { kind: 'token', token: files.readSmall(credentials.file, 'token file').text }
        : { kind: 'token-file', file }
    }
    case 'saved-token-file': {
      const saved = context.use(homeserverStore).get(credentials.id)
      if (saved?.tokenFile && isSameAddress(saved, { url: address, sshHost }))
        return { kind: 'token-file', file: saved.tokenFile }
      throw new FedlensError(
        'refused',
        'Fedlens sends a saved token only to the address that it was given for. Choose the token file again.',
      )
    }
  }
}
