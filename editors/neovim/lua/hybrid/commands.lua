--- `:Hybrid`
local M = {}

--- Runs a command of the server.
---@param buffer integer
---@param command string
---@param name string?
function M.execute(buffer, command, name)
  local client = assert(vim.lsp.get_clients({ bufnr = buffer, name = 'hybrid' })[1])
  local params = { command = command, arguments = { vim.uri_from_bufnr(buffer), name } }
  client:request('workspace/executeCommand', params, function(fault)
    if fault then
      vim.notify('Hybrid: ' .. fault.message, vim.log.levels.ERROR)
    end
  end, buffer)
end

--- What each subcommand is about when it is given no name. With none, it is about the whole file.
---@type table<string, 'file'|'check'|'system'>
local subjects = { verify = 'file', cancel = 'file', trace = 'check', picture = 'check', diagram = 'system', simulate = 'system' }

---@param arguments string
function M.run(arguments)
  local subcommand, name = arguments:match('^(%S+)%s*(.*)$')
  local buffer, subject = vim.api.nvim_get_current_buf(), subjects[subcommand]
  if name == '' then
    name = subject == 'check' and require('hybrid.lenses').check_at_cursor() or subject == 'system' and vim.fn.expand('<cword>') or nil
  end
  local fault = not subject and ('there is no subcommand `%s`'):format(subcommand)
    or #vim.lsp.get_clients({ bufnr = buffer, name = 'hybrid' }) == 0 and 'no server is attached; see :checkhealth hybrid'
    or subject == 'check' and not name and 'name a check, or put the cursor on one'
  if fault then
    vim.notify('Hybrid: ' .. fault, vim.log.levels.ERROR)
  elseif subcommand == 'trace' then
    require('hybrid.trace').show(buffer, name)
  else
    M.execute(buffer, 'hybrid.' .. subcommand, name)
  end
end

---@param lead string
---@param line string
---@return string[]
function M.complete(lead, line)
  local subcommand, words = line:match('^%s*%S+%s+(%S+)%s'), {}
  if not subcommand then
    words = vim.fn.sort(vim.tbl_keys(subjects))
  elseif subjects[subcommand] ~= 'system' then
    words = require('hybrid.lenses').checks()
  end
  return vim.tbl_filter(function(word)
    return vim.startswith(word, lead)
  end, words)
end

return M
