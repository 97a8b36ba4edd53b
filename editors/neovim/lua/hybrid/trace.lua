--- A check's run, in the quickfix list.
local M = {}

---@class hybrid.Step
---@field time number
---@field text string
---@field values? table<string, string>
---@field sources? { file: string, line: integer, column: integer }[]

---@param step hybrid.Step
---@param before table<string, string>
---@return string
local function describe(step, before)
  local changes = {}
  for name, value in vim.spairs(step.values or {}) do
    if before[name] ~= value then
      table.insert(changes, before[name] and ('%s: %s → %s'):format(name, before[name], value) or name .. ' = ' .. value)
    end
  end
  return ('time %g: %s'):format(step.time, step.text) .. (#changes > 0 and '  [' .. table.concat(changes, ', ') .. ']' or '')
end

---@param name string
---@param outcome { verdict: string, reason?: string, trace: hybrid.Step[] }
local function fill_quickfix(name, outcome)
  local items, values = {}, {}
  for _, step in ipairs(outcome.trace) do
    local source = step.sources and step.sources[1] or {}
    table.insert(items, { filename = source.file, lnum = source.line, col = source.column, text = describe(step, values) })
    values = step.values or values
  end
  table.insert(items, outcome.reason and { text = outcome.reason } or nil)
  vim.fn.setqflist({}, ' ', { title = ('%s: %s'):format(name, outcome.verdict), items = items })
  vim.cmd('botright copen')
end

--- The run is the verdict's, or else a warning's. With neither, the verdict opens as text.
---@param buffer integer
---@param name string
function M.show(buffer, name)
  local client = assert(vim.lsp.get_clients({ bufnr = buffer, name = 'hybrid' })[1])
  local uri = vim.uri_from_bufnr(buffer)
  client:request('hybrid/outcome', { uri = uri, name = name }, function(_, outcome)
    local warning = vim.iter(outcome and outcome.warnings or {}):find(function(found)
      return found.trace ~= nil
    end)
    if outcome and outcome.trace then
      fill_quickfix(name, outcome)
    elseif warning then
      fill_quickfix(name, { verdict = warning.code, reason = warning.message, trace = warning.trace })
    else
      require('hybrid.commands').execute(buffer, 'hybrid.show', name)
    end
    require('hybrid.lenses').refresh(client, buffer)
  end, buffer)
end

return M
