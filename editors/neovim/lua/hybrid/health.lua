local M = {}

function M.check()
  vim.health.start('Hybrid')
  local command = vim.lsp.config.hybrid.cmd
  local server = type(command) == 'table' and command[1] or 'hybrid'
  if vim.fn.executable(server) == 1 then
    local version = vim.trim(vim.system({ server, '--version' }, { text = true }):wait().stdout)
    vim.health.ok(('%s, at %s'):format(version, vim.fn.exepath(server)))
  else
    local advice = 'Run `cargo install --locked --path server/hybrid` in ' .. require('hybrid.paths').checkout
    vim.health.error(('the server `%s` was not found'):format(server), advice)
  end

  local parser = require('hybrid.parser')
  if parser.is_loaded() then
    vim.health.ok('the tree-sitter parser is loaded')
  elseif parser.failure then
    vim.health.warn('no tree-sitter parser, so highlighting is simpler: ' .. parser.failure)
  else
    vim.health.info('the tree-sitter parser is compiled when a .hyb file is first opened')
  end
  vim.health.info(('%d running server(s)'):format(#vim.lsp.get_clients({ name = 'hybrid' })))
end

return M
