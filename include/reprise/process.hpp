// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/process/run_process.hpp>
