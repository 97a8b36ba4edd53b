if vim.g.loaded_hybrid then
  return
end
vim.g.loaded_hybrid = true

if vim.fn.has('nvim-0.11') == 0 then
  vim.notify('Hybrid needs Neovim 0.11 or later', vim.log.levels.ERROR)
  return
end

vim.lsp.enable('hybrid')

--- The server is shared, so it must hear of each buffer's repository.
---@param client vim.lsp.Client
---@param buffer integer
local function announce_root(client, buffer)
  local root = vim.fs.root(buffer, client.config.root_markers or {})
  if root then
    local added = { { uri = vim.uri_from_fname(root), name = root } }
    client:notify('workspace/didChangeWorkspaceFolders', { event = { added = added, removed = {} } })
  end
end

vim.api.nvim_create_autocmd({ 'LspAttach', 'LspDetach', 'LspNotify' }, {
  group = vim.api.nvim_create_augroup('hybrid', {}),
  callback = function(event)
    local client = vim.lsp.get_client_by_id(event.data.client_id)
    if not client or client.name ~= 'hybrid' then
      return
    end
    if event.event == 'LspAttach' then
      require('hybrid.diagnostics').show_inline(client)
      require('hybrid.lenses').attach(client, event.buf)
      announce_root(client, event.buf)
    elseif event.event == 'LspDetach' then
      require('hybrid.lenses').clear(event.buf)
    elseif event.data.method == 'textDocument/didChange' then
      -- Neovim clears the lens of a line that is edited, even if its title stays the same.
      require('hybrid.lenses').refresh_all(client.id)
    end
  end,
})

vim.api.nvim_create_user_command('Hybrid', function(call)
  require('hybrid.commands').run(call.args)
end, {
  nargs = '+',
  desc = 'Verify, cancel or show a check; draw or simulate a system',
  complete = function(lead, line)
    return require('hybrid.commands').complete(lead, line)
  end,
})
