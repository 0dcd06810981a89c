appId: org.fedlens.app
productName: Fedlens
directories:
  output: dist
  buildResources: resources
icon: resources/icon.png
files:
  - out
  - '!out/main/cli.cjs'
  - resources
  - '!node_modules/better-sqlite3/{deps,src}'
  - '!node_modules/node-addon-api'
asarUnpack: '**/*.node'
# better-sqlite3 ships Node-API builds, which Electron loads as they are.
npmRebuild: false
electronLanguages: en-US
publish: null

electronFuses:
  runAsNode: false
  enableCookieEncryption: true
  enableNodeOptionsEnvironmentVariable: false
  enableNodeCliInspectArguments: false
  enableEmbeddedAsarIntegrityValidation: true
  onlyLoadAppFromAsar: true
  grantFileProtocolExtraPrivileges: false
  resetAdHocDarwinSignature: true

linux:
  target: AppImage
  executableName: fedlens
  category: Network
  synopsis: Diagnoses Matrix federation
appImage:
  # Left out, this is --no-sandbox, and the menu entry would turn the sandbox off on every system.
  executableArgs: []
mac:
  target: dmg
  category: public.app-category.developer-tools
  hardenedRuntime: true
win:
  target: nsis
