---@type vim.lsp.Config
return {
  cmd = { require('hybrid.paths').server(), 'lsp' },
  filetypes = { 'hybrid' },
  root_markers = { '.git' },
  -- One server sees the unsaved text of every import, in whichever repository that lies.
  reuse_client = function(client, config)
    return client.name == config.name and not client:is_stopped()
  end,
  capabilities = { workspace = { codeLens = { refreshSupport = true } } },
  flags = { debounce_text_changes = 30 },
  handlers = {
    ['workspace/codeLens/refresh'] = function(_, _, context)
      require('hybrid.lenses').refresh_all(context.client_id)
      return vim.NIL
    end,
  },
  commands = {
    ['hybrid.show'] = function(command, context)
      require('hybrid.trace').show(context.bufnr, command.arguments[2])
    end,
  },
  before_init = function(params, config)
    -- The first checks start before the server can ask for its settings.
    params.initializationOptions = config.init_options or vim.tbl_get(config, 'settings', 'hybrid')
  end,
}
